"""The shipped configurations are found wherever an installer puts them, from any folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "library", ["lib/python3.10/site-packages", "."], ids=["pip or colcon", "pip --target"]
)
def test_an_install_finds_its_own_configurations(tmp_path, library):
    prefix = tmp_path.resolve() / "prefix"
    shared = prefix / "share" / "safe_stab_ros" / "config"
    shutil.copytree(ROOT / "safe_stab_ros", prefix / library / "safe_stab_ros")
    shutil.copytree(ROOT / "config", shared)
    script = (
        "from safe_stab_ros.config import load_config; print(load_config('jackal')['sim.world'])"
    )
    environment = os.environ | {"PYTHONPATH": str(prefix / library)}
    world = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert Path(world.decode().strip()).parent == shared
