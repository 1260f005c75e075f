"""Imports point one way, only nodes/ imports ROS, and the heavy libraries load late."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "safe_stab_ros"
# A layer may import those of a lower level, and itself.
LEVELS = {"model": 0, "control": 1, "analysis": 2, "sim": 2, "config": 3, "cli": 4, "nodes": 4}
LIBRARIES = {"matplotlib", "numpy", "scipy", "sympy", "tqdm", "yaml"}
LIBRARIES |= {"mpmath"}  # part of every SymPy install


def imports(layer):
    """Yield each file of a layer with the parts of each name that it imports, anywhere in it."""
    for path in sorted((PACKAGE / layer).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path.name, [*node.module.split("."), a.name]) for a in node.names)


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/*.py")} == set(LEVELS)


@pytest.mark.parametrize("layer", LEVELS)
def test_imports_point_one_way(layer):
    allowed = {layer} | {other for other, level in LEVELS.items() if level < LEVELS[layer]}
    ours = [(file, parts[1]) for file, parts in imports(layer) if parts[0] == PACKAGE.name]
    assert [(file, other) for file, other in ours if other not in allowed] == []


@pytest.mark.parametrize("layer", sorted(set(LEVELS) - {"nodes"}))
def test_only_the_nodes_import_more_than_the_declared_libraries(layer):
    allowed = {PACKAGE.name} | LIBRARIES | sys.stdlib_module_names
    assert [(file, parts[0]) for file, parts in imports(layer) if parts[0] not in allowed] == []


def test_the_first_command_needs_only_numpy_and_yaml():
    script = (
        "import sys, safe_stab_ros; safe_stab_ros.load_controller('paper_example')([3.0, 6.0]);"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT).split()
    assert (LIBRARIES | {"rclpy"}) & set(loaded) == {"numpy", "yaml"}
