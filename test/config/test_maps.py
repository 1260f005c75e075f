"""Maps in map_server's format, as savers, editors and people write them."""

import math
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from safe_stab_ros.config import ConfigError, build_simulation, load_config
from safe_stab_ros.config.maps import read_map
from safe_stab_ros.sim import grid
from safe_stab_ros.sim.grid import FREE, OCCUPIED, UNKNOWN

YAML = """\
image: floor.pgm
resolution: 0.5
origin: [-1.0, 2.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""
GREYS = np.array([[0, 254, 205], [254, 255, 100]], dtype=np.uint8)
CELLS = [[FREE, FREE, UNKNOWN], [OCCUPIED, FREE, UNKNOWN]]  # from the bottom up


@pytest.fixture
def save(tmp_path):
    def write(text=YAML, image=None, name="floor.pgm"):
        if isinstance(image, bytes):
            (tmp_path / name).write_bytes(image)
        else:
            Image.fromarray(GREYS if image is None else image).save(tmp_path / name)
        path = tmp_path / "floor.yaml"
        path.write_bytes(
            text if isinstance(text, bytes) else text.replace("floor.pgm", name).encode()
        )
        return path

    return write


SAME = {
    "clean": {},
    "a comment in the image": {"image": b"P5\n# saver 0.5 m/pix\n3 2\n255\n" + GREYS.tobytes()},
    "png": {"name": "floor 1.0.png"},
    "colour": {"name": "floor.bmp", "image": np.dstack([GREYS] * 3)},
    "16 bits": {"name": "floor.png", "image": GREYS.astype(np.uint16) * 257},
    "transparent for unknown": {
        "name": "floor.png",
        "image": np.dstack([GREYS] * 3 + [np.array([[255, 255, 0]] * 2, dtype=np.uint8)]),
    },
    "negated": {"text": YAML.replace("negate: 0", "negate: true"), "image": 255 - GREYS},
    "raw": {"text": YAML + "mode: raw\n", "image": np.uint8([[100, 0, 255], [5, 0, 40]])},
    "scale": {"text": YAML + "mode: Scale\n"},
    "Windows": {"text": YAML.replace("\n", "\r\n").encode("utf-16")},
    "other keys, and no negate": {"text": YAML.replace("negate: 0", "notes: {by: me}")},
    "a block list": {"text": YAML.replace("[-1.0, 2.0, 0.0]", "\n- -1\n- 2e0\n- '0'")},
    "the old saver's yaw": {"text": YAML.replace("0.0]", "-nan]")},
}


@pytest.mark.parametrize("form", SAME)
def test_a_map_reads_the_same_in_every_form(save, form):
    floor = read_map(save(**SAME[form]))
    assert floor.cells.tolist() == CELLS
    assert (floor.resolution, floor.origin) == (0.5, (-1.0, 2.0, 0.0))


def test_the_origin_is_the_lower_left_corner_and_its_yaw_turns_the_map(save):
    floor = read_map(save(YAML.replace("0.0]", f"{math.pi / 2}]")))
    places = np.array([-1.25 + 2.25j, -1.75 + 2.25j, -1.25 + 3.25j, -0.75 + 2.25j])
    assert floor.kinds(places).tolist() == [FREE, OCCUPIED, UNKNOWN, UNKNOWN]


def png_header(width, height):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(b"IDAT")


REFUSED = {
    "resolution is missing": {"text": YAML.replace("resolution", "scale")},
    "image is missing": {"text": "/**:\n  ros__parameters: {rate: 5.0}\n"},
    "line 2: resolution has a decimal comma": {"text": YAML.replace("0.5", "0,5")},
    "line 2: resolution must be positive": {"text": YAML.replace("0.5", "0")},
    "line 3: origin needs 3 numbers": {"text": YAML.replace(", 0.0]", "]")},
    "line 5: occupied_thresh must be at most 1": {"text": YAML.replace("0.65", "65")},
    "line 7: negate is written twice": {"text": YAML + "negate: 1\n"},
    "free_thresh must not be above": {"text": YAML.replace("0.196", "0.9")},
    "other.pgm: the file does not exist": {"text": YAML.replace("floor.pgm", "other.pgm")},
    "not a PGM": {"image": b"%!PS-Adobe-3.0 EPSF-3.0\n"},
    "cut short": {"image": b"P5\n300 200\n255\n" + bytes(10)},
    "more pixels than the limit": {"image": b"P5\n10000 10000\n255\n"},
    "the limit of 50,000,000": {"image": png_header(10**6, 10**6), "name": "floor.png"},
    "no free cell": {"image": np.zeros((2, 2), dtype=np.uint8)},
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_faulty_map_is_refused_with_the_cause(save, cause):
    with pytest.raises(ConfigError, match="floor.yaml: ") as refusal:
        read_map(save(**REFUSED[cause]))
    assert cause in str(refusal.value)


def test_a_map_of_too_many_edges_is_refused(save, monkeypatch):
    monkeypatch.setattr(grid, "MAX_EDGES", 100)
    with pytest.raises(ConfigError, match="400 edges"):
        read_map(save(image=np.tile(np.uint8([[0, 255], [255, 0]]), (5, 10))))


def test_the_image_in_place_of_the_map_is_refused(save):
    with pytest.raises(ConfigError, match="give the map's YAML file"):
        build_simulation(load_config("jackal", {"sim.world": save().with_suffix(".pgm")}))


@pytest.mark.parametrize(
    ("start", "words"),
    [([7.1, 2.3], "inside a wall"), ([0, 4.5], "unknown ground"), ([0, 3.7], "body on a wall")],
)
def test_a_start_that_is_not_free_is_refused_with_one_that_is(start, words):
    with pytest.raises(ConfigError, match=words) as refusal:
        build_simulation(load_config("crowd", {"sim.start": [*start, 0.5]}))
    advice = str(refusal.value).rpartition(":=")[2].rstrip("'")
    simulation = build_simulation(load_config("crowd", {"sim.start": advice, "sim.tracks": None}))
    assert simulation.min_h > 0.25 and simulation.state[2] == 0.5
    assert math.dist(simulation.state[:2], start) < 1.5
