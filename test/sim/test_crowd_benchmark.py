"""benchmarks/crowd.py, on one made-up walker."""

import runpy
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "crowd.py"


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        (". --cases people --runs 1", 0, "people: 1 of 1 untouched, 0 drove into someone"),
        (". --cases filter --runs 1 -p scan.enabled:=false", 1, "1 drove into someone"),
        ("--cases swap --sizes 2 --meetings 1 -p scan.enabled:=false", 1, "0 of 1 untouched"),
        ("--cases people", 2, "need a folder"),
    ],
)
def test_it_reports_what_happened(tmp_path, monkeypatch, capsys, line, status, words):
    (tmp_path / "one.csv").write_text("time,id,x,y\n0,1,0,0\n100,1,30,0\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(SCRIPT.parent)
    monkeypatch.setattr(sys, "argv", [SCRIPT.name, *line.split(), "-p", "rate:=10", "--workers=1"])
    with pytest.raises(SystemExit) as ending:
        runpy.run_path(str(SCRIPT), run_name="__main__")
    assert words in "".join(capsys.readouterr())
    assert ending.value.code == status
