"""The run log: its text is harmless, and a damaged or oversized one is refused."""

import csv

import numpy as np
import pytest

from safe_stab_ros.config import build_simulation, load_config
from safe_stab_ros.sim import log
from safe_stab_ros.sim.closed_loop import run_closed_loop
from safe_stab_ros.sim.run import Recorder, Run


@pytest.fixture
def file(tmp_path):
    simulation = build_simulation(load_config("paper_example"))
    run_closed_loop(simulation.controller, simulation, 0.05).write_csv(tmp_path / "run.csv")
    return tmp_path / "run.csv"


def on_line_3(change):
    return lambda text: "\n".join(
        change(line) if number == 3 else line for number, line in enumerate(text.split("\n"), 1)
    )


DAMAGE = {
    "its first line is not the header": lambda text: text.replace("min_h", "lowest"),
    "is not a run log": lambda text: "",
    "no first row": lambda text: text.partition("\n")[0],
    "cells, and the header 16": lambda text: text[:-40],
    "line 3 has '#0.005' for t": on_line_3(lambda line: f"#{line}"),
    "line 3 has '#REF!' for t": on_line_3(lambda line: line.replace("0.005", "#REF!", 1)),
    "line 3 has no value for t": on_line_3(lambda line: line.replace("0.005", "nan", 1)),
    "line 3 has a flag": on_line_3(lambda line: line.replace(",0,0,0,2,", ",0,7,0,2,")),
    "line 3 says version 1": on_line_3(lambda line: line.replace(",0,2,", ",0,1,")),
    "line 3 is not CSV": on_line_3(lambda line: line.replace(",ok,", ',"ok,')),
    "line 3 goes past the size limit": on_line_3(lambda line: line * 1000),
    "version 3, but": lambda text: text.replace(",0,2,", ",0,3,").replace("status", "state"),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_log_is_refused_with_the_cause(file, cause):
    file.write_text(DAMAGE[cause](file.read_text()))
    with pytest.raises(ValueError, match=cause):
        Run.read_csv(file)


def test_an_oversized_log_is_refused_unread(file):
    with file.open("ab") as growing:
        growing.truncate(log.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 512 MiB"):
        Run.read_csv(file)


def test_a_log_saved_again_on_windows_opens(file):
    run = Run.read_csv(file)
    file.write_bytes((file.read_text() + "\n").replace("\n", "\r\n").encode("utf-8-sig"))
    assert np.array_equal(Run.read_csv(file).table, run.table)
    assert Run.read_csv(file).barriers == run.barriers


def test_no_text_becomes_a_formula_and_all_comes_back(tmp_path):
    names = ["=1+1", "+x", "-x + 2", "@a", "'quoted", 'say "x", twice', "θ - 1", "#1"]
    recorder, row = Recorder(1, 1), [0.0] * 9 + [2.0]
    for name in [*names, " \t=2\n+2;=3"]:
        recorder.add(row, None, ("ok", name))
    recorder.run(row).write_csv(tmp_path / "run.csv")
    with open(tmp_path / "run.csv", encoding="utf-8", newline="") as file:
        assert not any(row["barrier"].startswith(tuple("=+-@\t ")) for row in csv.DictReader(file))
    assert Run.read_csv(tmp_path / "run.csv").barriers == [*names, "=2 +2,=3", ""]


def test_the_widest_rows_are_thinned_until_the_log_opens(tmp_path, monkeypatch):
    monkeypatch.setattr(log, "MAX_BYTES", 20_000)
    recorder, longest = Recorder(1, 1), -1.2345678901234567e-100
    row = [longest] * 6 + [0.0, 0.0, 0.0, 2.0]
    for _ in range(1000):
        recorder.add(row, np.array([longest]), ("ok", '"' * 1000))
    recorder.run(row).write_csv(tmp_path / "run.csv")
    assert len(Run.read_csv(tmp_path / "run.csv", max_bytes=20_000).table) > 10
