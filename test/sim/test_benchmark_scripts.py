"""The closed-loop benchmarks, on tiny data whose results are known."""

import json
import runpy
import sys
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def benchmark_script(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder with one world, a post in the way, and one laser log."""
    (tmp_path / "world_000.csv").write_text("x,y,radius\n-2.25,5,0.075\n")
    (tmp_path / "path_000.csv").write_text("x,y\n-2.25,8\n")
    (tmp_path / "log.csv").write_text("t,x,y,yaw,r0,r1,r2\n0,0,0,0,99,0.2,99\n")
    sensor = {"angle_min": -1.5, "angle_increment": 1.5, "range_min": 0.0, "range_max": 80.0}
    (tmp_path / "log.json").write_text(json.dumps(sensor))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(BENCHMARKS)

    def run(line):
        monkeypatch.setattr(sys, "argv", [*line.split(), "--workers", "1"])
        with pytest.raises(SystemExit) as ending:
            runpy.run_path(str(BENCHMARKS / sys.argv[0]), run_name="__main__")
        return ending.value.code, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("barn.py . --cases plan -p rate:=10", 0, "1 of 1 reached, 0 collisions, score 0.5000"),
        # 8.9 m on the clock at 0.5 m/s take 17.8 s, and T is 5 s: the score is 0.28.
        ("barn.py . --cases goal -p rate:=10 -p limits.max:=[0.5,4]", 0, "score 0.2"),
        ("barn.py . --cases goal -p scan.enabled:=false", 1, "1 collisions, score 0.0000"),
        ("barn.py . --worlds 7", 2, "no world_NNN.csv"),
        ("door.py --walls mapped --headings 1 -p rate:=10", 0, "5 of 5 passed"),
        ("joystick.py . --drivers ram --seconds 2 -p rate:=10", 0, "0 collisions in 2 runs"),
        ("joystick.py . --drivers ram --seconds 2 -p scan.enabled:=false", 1, "collision: 0"),
        ("scans.py . --ticks 5", 0, "6 commands, 0 faults"),
        ("physics.py flattered --seeds 1", 0, "1 of 1 | 0 |"),
    ],
)
def test_a_benchmark_reports_what_happened(benchmark_script, line, status, words):
    actual, output = benchmark_script(line)
    assert words in output
    assert actual == status
