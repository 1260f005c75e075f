"""The manual is true: its samples run, its links lead somewhere, and its tables are current.

Each page's bash and python blocks run in order, in an empty folder. A comment on the line before
a block changes that: `<!-- not run: REASON -->` skips it, and `<!-- file: NAME -->` saves it.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from safe_stab_ros.cli.main import COMMANDS
from safe_stab_ros.config.locations import shipped_names
from safe_stab_ros.model.expression.functions import FUNCTIONS

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"^(?:<!-- (?P<mark>not run|file): (?P<note>[^\n]+) -->\n+)?"
    r"```(?P<language>\w*)\n(?P<code>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.fixture
def user_folder(tmp_path, monkeypatch):
    """Work in an empty folder, with this checkout's `safe-stab` and this `python` on PATH."""
    programs = tmp_path / ".bin"
    programs.mkdir()
    for name, arguments in (("python", ""), ("safe-stab", "-m safe_stab_ros.cli")):
        script = programs / name
        script.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
        script.chmod(0o755)
    monkeypatch.setenv("PATH", str(programs), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)


@each_page
def test_the_samples_run(page, user_folder):
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(read(page)):
        code = block["code"]
        if block["mark"] == "file":
            Path(block["note"]).write_text(code, encoding="utf-8")
        elif block["mark"] == "not run" or ("safe-stab demo" in code and not find_spec("rclpy")):
            continue
        elif block["language"] == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif block["language"] == "bash":
            command = ["bash", "-euo", "pipefail", "-c", code]
            done = subprocess.run(command, capture_output=True, text=True, timeout=300)
            assert done.returncode == 0, code + done.stdout + done.stderr


@each_page
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", BLOCK.sub("", read(page))):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("name", ["parameters", "options"])
def test_the_generated_pages_match_the_code(name):
    page = runpy.run_path(str(ROOT / "docs" / f"make_{name}.py"))["page"]()
    assert read(f"docs/{name}.md") == page, "run `make docs`"


@pytest.mark.parametrize("command", COMMANDS)
def test_the_reference_lists_each_command(command):
    assert f"\n| `{command}` |" in read("docs/reference.md")


def test_the_manual_lists_each_shipped_configuration_and_each_function():
    assert [name for name in shipped_names() if f"`{name}`" not in read("docs/reference.md")] == []
    assert ", ".join(f"`{name}`" for name in FUNCTIONS) in read("docs/own-system.md")
