"""Reads a map in the format of Nav2's map_server: a YAML file and the image that it names."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.config.errors import ConfigError, blaming, shown
from safe_stab_ros.config.parameter import Kind, Parameter
from safe_stab_ros.config.text import read_text
from safe_stab_ros.config.values import clean_value
from safe_stab_ros.config.yaml_tree import Group, parse_yaml
from safe_stab_ros.sim.grid import FREE, OCCUPIED, UNKNOWN, Grid

if TYPE_CHECKING:
    from PIL.Image import Image

MAP_ENDINGS = (".yaml", ".yml")
IMAGE_ENDINGS = (".pgm", ".pbm", ".ppm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
MAX_PIXELS = 50_000_000  # 350 x 350 m at 5 cm
MAX_IMAGE_BYTES = 256 * 2**20

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")  # Pillow opens some others with a program
_KEYS = (
    Parameter("image", Kind.TEXT, ""),
    Parameter("resolution", Kind.NUMBER, "", minimum=1e-4, maximum=100.0),
    Parameter("origin", Kind.NUMBERS, "", minimum=-1e8, maximum=1e8, fields=("x", "y", "yaw")),
    Parameter("negate", Kind.FLAG, "", default=False),
    Parameter("occupied_thresh", Kind.NUMBER, "", minimum=0.0, maximum=1.0),
    Parameter("free_thresh", Kind.NUMBER, "", minimum=0.0, maximum=1.0),
    Parameter("mode", Kind.CHOICE, "", default="trinary", choices=("trinary", "scale", "raw")),
)


class MapFile(NamedTuple):
    """The keys of a map's YAML file, with the image's path resolved."""

    image: Path
    resolution: float
    origin: list[float]
    negate: bool
    occupied_thresh: float
    free_thresh: float
    mode: str


def is_map(path: str | os.PathLike[str]) -> bool:
    """Tell by its name whether a world file is a map. A map's bare image is refused."""
    ending = Path(path).suffix.lower()
    if ending in IMAGE_ENDINGS:
        raise ConfigError(
            f"{os.fspath(path)} is an image, which has no scale; give the map's YAML file"
        )
    return ending in MAP_ENDINGS


def read_map(path: str | os.PathLike[str]) -> Grid:
    """Return the grid of a map_server YAML file."""
    file = read_map_file(path)
    with blaming(os.fspath(path)):
        with blaming(f"its image {file.image}"):
            cells = _read_cells(file)
        return Grid(
            cells[::-1], file.resolution, file.origin
        )  # an image's top row is the highest y


def read_map_file(path: str | os.PathLike[str]) -> MapFile:
    """Return what a map's YAML file says. Other keys are ignored, as map_server does."""
    with blaming(os.fspath(path)):
        document = parse_yaml(read_text(Path(path)))
        entries = document.entries if isinstance(document, Group) else []
        values: dict[str, Any] = {}
        for key in _KEYS:
            found = [entry for entry in entries if entry.key.lower() == key.name]
            if len(found) > 1:
                raise ConfigError(f"line {found[1].line}: {key.name} is written twice")
            value = None
            for entry in found:
                with blaming(f"line {entry.line}"):
                    value = _clean(key, entry.value)
            if value is None and key.default is None:
                raise ConfigError(
                    f"{key.name} is missing; a map_server file has image, resolution, origin, "
                    "occupied_thresh and free_thresh"
                )
            values[key.name] = key.default if value is None else value
        if values["free_thresh"] > values["occupied_thresh"]:
            raise ConfigError("free_thresh must not be above occupied_thresh")
        values["image"] = Path(path).parent / os.path.expanduser(values["image"])
        return MapFile(**values)


def _clean(key: Parameter, value: Any) -> Any:
    if isinstance(value, Group):
        raise ConfigError(f"{key.name} takes a value, not a group of keys")
    if key.name == "negate" and isinstance(value, str):
        value = {"0": False, "0.0": False, "1": True, "1.0": True}.get(value.strip(), value)
    if key.name == "origin" and isinstance(value, list) and len(value) == 3:
        # Some versions of ROS's map saver write this for a yaw of zero.
        value[2] = "0" if value[2] in ("nan", "-nan") else value[2]
    return clean_value(key, value)


def _read_cells(file: MapFile) -> NDArray[np.uint8]:
    from PIL import Image, UnidentifiedImageError

    if not file.image.is_file():
        raise ConfigError("the file does not exist")
    if file.image.stat().st_size > MAX_IMAGE_BYTES:
        raise ConfigError(f"the file is larger than the limit of {MAX_IMAGE_BYTES >> 20} MiB")
    too_large = ConfigError(f"it has more pixels than the limit of {MAX_PIXELS:,}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(file.image, formats=_FORMATS) as image:  # this reads only the header
                if image.width * image.height > MAX_PIXELS:
                    raise too_large
                levels, white, opaque = _levels(image)
    except Image.DecompressionBombError:
        raise too_large from None
    except ConfigError:
        raise
    except UnidentifiedImageError:
        raise ConfigError("it is not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:  # Pillow raises all of these
        raise ConfigError(f"it is damaged or cut short: {shown(str(error))}") from None
    cells = _kinds(np.arange(white + 1) / white, file)[levels]
    if opaque is not None and file.mode != "raw":
        cells[~opaque] = UNKNOWN
    return cells


def _levels(image: Image) -> tuple[np.ndarray, int, NDArray[np.bool_] | None]:
    """Return each pixel's brightness, that of white, and where the image is opaque."""
    if image.mode.startswith("I"):
        return np.clip(np.asarray(image), 0, 65535), 65535, None
    if image.mode == "F":
        raise ConfigError("its pixels are floats; save it with 8 or 16 bits a pixel")
    if image.mode in ("1", "L") and "transparency" not in image.info:
        return np.asarray(image.convert("L")), 255, None
    pixels = np.asarray(image.convert("RGBA"))
    return pixels[..., :3].sum(axis=2, dtype=np.uint16), 3 * 255, pixels[..., 3] == 255


def _kinds(shades: np.ndarray, file: MapFile) -> NDArray[np.uint8]:
    """Return the kind of cell for each shade, from 0 for black to 1 for white."""
    occupancy = shades if file.negate else 1.0 - shades
    if file.mode == "raw":  # the grey is the percentage itself, and above 100 it is unknown
        percent = np.round(255.0 * shades)
        occupancy = np.where(percent <= 100.0, percent / 100.0, np.nan)
    kinds = np.full(len(shades), UNKNOWN, dtype=np.uint8)
    kinds[occupancy <= file.free_thresh] = FREE
    kinds[occupancy >= file.occupied_thresh] = OCCUPIED
    return kinds
