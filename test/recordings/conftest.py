import json

import pytest

from safe_stab_ros.cli.main import main


@pytest.fixture
def safe_stab(capsys, tmp_path, monkeypatch):
    """Run a command with --json in an empty folder, and return its status and its answer."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([*map(str, words), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return run
