"""The benchmark on recordings, with bags whose results are known."""

import runpy
import sys
from pathlib import Path

import made_bags as made
import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [([], 0, "command passed in 100.0% of 29"), (["-plimits.max:=[0.1,1]"], 1, "29 limits")],
)
def test_it_fails_a_filter_that_changes_commands_in_the_open(
    tmp_path, monkeypatch, capsys, changes, status, words
):
    made.write(tmp_path, made.drive(seconds=1.5))
    monkeypatch.syspath_prepend(BENCHMARKS)
    monkeypatch.setattr(sys, "argv", ["recordings.py", str(tmp_path), *changes])
    with pytest.raises(SystemExit) as ending:
        runpy.run_path(str(BENCHMARKS / "recordings.py"), run_name="__main__")
    assert words in capsys.readouterr().out
    assert ending.value.code == status
