"""World, plan and track CSVs as spreadsheets save them."""

import numpy as np
import pytest

from safe_stab_ros.config import ConfigError, build_simulation, load_config
from safe_stab_ros.config.tables import read_plan, read_tracks, read_world

CLEAN = "x,y,radius\n1.5,-2,0.25\n3,4.125,1\n"
CIRCLES = [[1.5, -2.0, 0.25], [3.0, 4.125, 1.0]]


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


SAME = {
    "clean": CLEAN,
    "no header": "1.5,-2,0.25\n3,4.125,1",
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'x,y,radius\n"1,5",-2,"0,25"\n3,"4,125",1\n',
    "a separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "a title in a code page": ("Entrepôt 2,,\n,,\n" + CLEAN).encode("cp1252"),
    "empty rows and columns": "x,y,radius,,\n1.5,-2,0.25,,\n,,,,\n\n3,4.125,1,,\n",
    "other columns, in another order": "name,R,Y (m),X [m]\npost,0.25,-2,1.5\nbin,1,4.125,3\n",
    "an index column": ",x,y,radius\n0,1.5,-2,0.25\n1,3,4.125,1\n",
    "numpy's savetxt": "# x y radius\n1.5e0 -2.0e0 2.5e-1\n3.0e0 4.125e0 1.0e0\n",
    "a comment": "# 2 posts\n1.5, -2, 0.25\n# the bin\n3, 4.125, 1\n",
    "a typeset minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
}


@pytest.mark.parametrize("form", SAME)
def test_a_world_reads_the_same_in_every_form(save, form):
    assert read_world(save(SAME[form])).tolist() == CIRCLES


REFUSED = {
    "line 3: y must be a finite number, not 'nan'": CLEAN.replace("4.125", "nan"),
    "line 3: y must be a finite number, not ''": CLEAN.replace("4.125", ""),
    "line 2: the radius must be positive": CLEAN.replace("0.25", "-0.25"),
    "line 3 must have 3 cells": CLEAN.replace("3,", ""),
    "line 3: x must be a finite number, not '#REF!'": CLEAN.replace("3,", "#REF!,"),
    "line 3: the numbers so far mix": CLEAN.replace("3,", '"3,000",'),
    "decimal comma": CLEAN.replace(".", ","),
    "must name the columns x, y, radius": CLEAN.replace("radius", "diameter"),
    "in metres": CLEAN.replace("x,y,radius", "x (cm),y (cm),radius (cm)"),
    "names a column twice": "x,x,y,radius\n1,2,3,4\n",
    "the file is empty": "\n",
    "not a text file": b"PK\x03\x04\x14\x00\x06\x00xl/workbook.xml",
    "limit of 100,000": "1,2,3\n" * 1_000_000,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_faulty_world_is_refused_with_the_cause(save, cause):
    with pytest.raises(ConfigError, match="table.csv: ") as refusal:
        read_world(save(REFUSED[cause]))
    assert cause in str(refusal.value)


def test_a_world_may_be_empty_but_a_plan_may_not(save):
    assert read_world(save("x,y,radius\n")).shape == (0, 3)
    with pytest.raises(ConfigError, match="no points"):
        read_plan(save("x,y\n"))


def test_a_plan_ignores_further_columns(save):
    assert read_plan(save("t,x,y,yaw\n0,1,2,3\n")).tolist() == [[1.0, 2.0]]


def test_a_missing_world_names_its_parameter(tmp_path):
    config = load_config("paper_example", {"sim.world": tmp_path / "none.csv"})
    with pytest.raises(ConfigError, match="sim.world: .*none.csv: the file does not exist"):
        build_simulation(config)


TRACKS = "time,id,x,y\n10,7,0,1\n10,8,5,5\n12,7,3,1.5\n"
SAME_TRACKS = {
    "clean": TRACKS,
    "no header": TRACKS.partition("\n")[2],
    "units": TRACKS.replace("time,id,x,y", "Time (s),Track ID,x_m,y [m]"),
    "short names": TRACKS.replace("time,id", "t,person"),
    "semicolons and decimal commas": TRACKS.replace(",", ";").replace(".", ","),
    "ids as floats": TRACKS.replace("12,7,", "12,7.0,"),
    "named, and not in order": "id,y,x,t\nann,1.5,3,12\nbo,5,5,10\nann,1,0,10\n",
    "a repeated row": TRACKS + "12,7,3,1.5\n",
}


@pytest.mark.parametrize("form", SAME_TRACKS)
def test_tracks_read_the_same_in_every_form(save, form):
    tracks = read_tracks(save(SAME_TRACKS[form]), radius=0.3, start=9.0)
    assert (tracks.begins.tolist(), tracks.ends.tolist()) == ([1.0, 1.0], [3.0, 1.0])
    assert tracks.centres(np.array([2.0]), np.arange(2)).tolist() == [[1.5 + 1.25j, 5 + 5j]]
    assert tracks.radii.tolist() == [0.3, 0.3]


@pytest.mark.parametrize("header", ["time,id,x,y,r\n", ""])
def test_a_radius_in_the_file_wins(save, header):
    assert read_tracks(save(header + "0,1,2,3,0.5\n"), radius=0.3).radii.tolist() == [0.5]


REFUSED_TRACKS = {
    "track 7 is in two places at the time 12": TRACKS + "12,7,4,1.5\n",
    "line 3: the id 'Ann' is nearly 'ann'": "time,id,x,y\n0,ann,0,0\n1,Ann,1,0\n",
    "line 3: the id is missing": TRACKS.replace(",8,", ",,"),
    "line 4: time must be a finite number": TRACKS.replace("12,", "0:12,"),
    "in metres and seconds": TRACKS.replace("time", "time (ms)"),
    "must name the columns time, id, x, y": TRACKS.replace("time", "frame"),
    "'radius (cm)' must be radius, in metres": "time,id,x,y,radius (cm)\n0,1,2,3,25\n",
}


@pytest.mark.parametrize("cause", REFUSED_TRACKS)
def test_faulty_tracks_are_refused_with_the_cause(save, cause):
    with pytest.raises(ConfigError) as refusal:
        read_tracks(save(REFUSED_TRACKS[cause]), start=9.0)
    assert cause in str(refusal.value)
