"""Finds the files of a bag, and tells their kind by their first bytes."""

import re
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import yaml

from safe_stab_ros.recordings import ros1, ros2
from safe_stab_ros.recordings.storage import Storage

METADATA = "metadata.yaml"
LARGEST_METADATA = 8 * 2**20  # bytes
ENDINGS = (".mcap", ".db3", ".bag", ".active")
EXPECTED = "give a ROS 2 bag's folder, or a .mcap, .db3 or .bag file"
_OPENERS: dict[bytes, Callable[[Path], Storage]] = {
    ros1.MAGIC: ros1.Ros1File,
    ros2.MCAP_MAGIC: ros2.open_mcap,
    ros2.SQLITE_MAGIC: ros2.open_sqlite,
}


def open_files(path: Path, stack: ExitStack, warn: Callable[[str], object]) -> list[Storage]:
    """Open a bag's files, in the order in which they were written. `stack` closes them."""
    if not path.exists():
        raise ValueError(f"the bag {path} does not exist")
    if path.name == METADATA or path.suffix == ".zstd":
        path = path.parent
    files = [path]
    if path.is_dir():
        listed, is_compressed = _read_metadata(path / METADATA)
        if is_compressed:
            return [stack.enter_context(closing(_open(path, ros2.open_compressed)))]
        files = _files_in(path, listed, warn)
    storages, errors = [], []
    for file in files:
        try:
            storages.append(stack.enter_context(closing(_open(file, _opener_for(file)))))
        except ValueError as error:
            errors.append(error)
        else:
            if storages[-1].is_cut_off:
                warn(f"{file} is cut off or damaged, so only what comes before that is read")
    if not storages:
        raise errors[0]
    for failure in errors:
        warn(f"a part of the bag is left out: {failure}")
    return storages


def _read_metadata(path: Path) -> tuple[list[str], bool]:
    """Return the names of the files, and whether they are compressed. A crash leaves none."""
    try:
        with path.open("rb") as file:
            bag = yaml.safe_load(file.read(LARGEST_METADATA))["rosbag2_bagfile_information"]
        mode = bag.get("compression_mode") or ""
        names = [Path(name).name for name in bag["relative_file_paths"]]
        return names, mode.lower() in ("file", "message")
    except (OSError, yaml.YAMLError, LookupError, TypeError, AttributeError, RecursionError):
        return [], False


def _files_in(folder: Path, listed: list[str], warn: Callable[[str], object]) -> list[Path]:
    if present := [folder / name for name in listed if (folder / name).is_file()]:
        if missing := [name for name in listed if folder / name not in present]:
            warn(f"{folder} lacks {', '.join(missing)}, which its {METADATA} lists")
        return present
    files = [file for file in folder.iterdir() if file.suffix in ENDINGS and file.is_file()]
    if not files:
        inner = sorted(str(file.parent) for file in folder.glob(f"*/{METADATA}"))
        advice = f"give one of {', '.join(inner[:5])}" if inner else EXPECTED
        if any(folder.glob("*.zstd")):
            advice = f"without its {METADATA}, unpack the .zstd files with `zstd -d` first"
        raise ValueError(f"the folder {folder} holds no recording; {advice}")
    # The parts of one recording are named run_0, run_1 and so on.
    if len({re.sub(r"_\d+$", "", file.name.partition(".")[0]) for file in files}) > 1:
        names = ", ".join(sorted(file.name for file in files)[:5])
        raise ValueError(f"the folder {folder} holds several recordings; give one of {names}")
    return sorted(files, key=lambda file: (len(file.name), file.name))


def _opener_for(path: Path) -> Callable[[Path], Storage]:
    if not path.is_file():
        raise ValueError(f"{path} is not a file; {EXPECTED}")
    with path.open("rb") as file:
        start = file.read(64)
    for magic, opener in _OPENERS.items():
        if start.startswith(magic):
            return opener
    if start.startswith(b"version https://git-lfs"):
        raise ValueError(f"{path} is only a Git LFS pointer; fetch the bag with `git lfs pull`")
    raise ValueError(f"{path} is {'not a bag' if start else 'empty'}; {EXPECTED}")


def _open(path: Path, opener: Callable[[Path], Storage]) -> Storage:
    try:
        return opener(path)
    except Exception as error:  # damage raises errors of many kinds
        raise ValueError(f"{path} is too damaged to read ({error})") from None
