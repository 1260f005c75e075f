"""Imports point one way, only nodes/ imports ROS, and the heavy libraries load late."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "safe_stab_ros"
# A layer may import itself, and those before it.
LAYERS = [
    "model",
    "qp",
    "perception",
    "base",
    "navigation",
    "control",
    "supervision",
    "analysis",
    "sim",
    "recordings",
    "config",
    "plots",
    "nodes",
    "cli",
]
LONGEST_CLASS = 250  # lines
LIBRARIES = {"matplotlib", "numpy", "rosbags", "scipy", "sympy", "tqdm", "yaml"}
LIBRARIES |= {"mpmath", "PIL"}  # parts of every SymPy and Matplotlib install


def imports(layer):
    """Yield each file of a layer with the parts of each name that it imports, anywhere in it."""
    for path in sorted((PACKAGE / layer).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path, [*node.module.split("."), a.name]) for a in node.names)


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/*.py")} <= set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    ours = [(file, parts[1]) for file, parts in imports(layer) if parts[0] == PACKAGE.name]
    assert [(file, other) for file, other in ours if other not in allowed] == []


@pytest.mark.parametrize("layer", sorted(set(LAYERS) - {"nodes"}))
def test_only_the_nodes_import_more_than_the_declared_libraries(layer):
    allowed = {PACKAGE.name} | LIBRARIES | sys.stdlib_module_names
    assert [(file, parts[0]) for file, parts in imports(layer) if parts[0] not in allowed] == []


def test_no_modules_import_each_other_in_a_circle():
    def module(path):
        return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")

    graph = {module(path): set() for path in PACKAGE.rglob("*.py")}
    for layer in LAYERS:
        for path, parts in imports(layer):
            name = ".".join(parts)
            graph[module(path)].add(name if name in graph else name.rpartition(".")[0])
    order = list(TopologicalSorter(graph).static_order())  # a CycleError names the circle
    assert order.index("safe_stab_ros.qp.closed_form") < order.index("safe_stab_ros.control.mobile")


def test_no_class_is_long():
    lengths = {
        f"{path.name}: {node.name}": node.end_lineno - node.lineno + 1
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ClassDef)
    }
    assert [name for name, length in lengths.items() if length > LONGEST_CLASS] == []


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("control.command", "Command Status"),
        ("control.controller", "Controller"),
        ("control.laws", "Law"),
        ("control.limits", "Limits"),
        ("control.mobile", "MobileController"),
        ("model.barriers", "Barrier Circles"),
        ("model.dynamics", "Dynamics Holonomic Linear SingleIntegrator Unicycle"),
        ("model.lyapunov", "Lyapunov Quadratic"),
        ("model.obstacles", "Obstacles"),
        ("model.polygon", "Polygon"),
        ("model.robot", "Robot"),
        ("model.scan", "Scan"),
        ("config.errors", "ConfigError"),
        ("config.resolved", "load_controller"),
    ],
)
def test_a_public_name_stays_in_the_module_that_it_was_released_in(module, names):
    home, package = import_module(f"safe_stab_ros.{module}"), import_module("safe_stab_ros")
    assert all(getattr(home, name) is getattr(package, name) for name in names.split())


def test_the_first_command_needs_only_numpy_and_yaml():
    script = (
        "import sys, safe_stab_ros; safe_stab_ros.load_controller('paper_example')([3.0, 6.0]);"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT).split()
    assert (LIBRARIES | {"rclpy"}) & set(loaded) == {"numpy", "yaml"}
