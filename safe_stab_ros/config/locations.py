"""Finds a parameter file by its path or its shipped name, and checks where output will go."""

import os
from pathlib import Path

from safe_stab_ros.config.errors import ConfigError, closest


def shipped_folder() -> Path:
    """Return the folder of the shipped parameter files, in a checkout or an install."""
    root, *prefixes = Path(__file__).resolve().parents[2:]
    if (root / "package.xml").is_file() and (root / "config").is_dir():
        return root / "config"
    # pip and colcon both put data files under a prefix that also holds the Python package.
    folders = (prefix / "share" / "safe_stab_ros" / "config" for prefix in (root, *prefixes))
    return next((folder for folder in folders if folder.is_dir()), root / "config")


def shipped_names() -> list[str]:
    """Return the names that may stand in place of a parameter file's path."""
    return sorted(path.stem for path in shipped_folder().glob("*.yaml"))


def find_file(name_or_path: str | os.PathLike[str]) -> Path:
    """Return the parameter file meant. A file of that name wins over a shipped one."""
    text = os.fspath(name_or_path)
    path = Path(os.path.expanduser(text))
    if os.path.exists(path) and not path.is_dir():
        return path
    names = shipped_names()
    # Only a bare name: a missing jackal.yaml is the user's own file, with their obstacles.
    if text in names:
        return shipped_folder() / f"{text}.yaml"
    if text and os.path.isdir(path):
        raise ConfigError(f"{text} is a folder, not a parameter file")
    if os.sep in text:
        raise ConfigError(f"the parameter file {text} does not exist")
    guess = closest(path.stem, names)
    raise ConfigError(
        f"there is no file or shipped configuration named {text!r}; "
        + (f"did you mean {guess}?" if guess else f"the shipped ones are {', '.join(names)}")
    )


def check_writable(path: str | Path) -> None:
    """Refuse a path at which no file can be written."""
    file = Path(path)
    if file.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder; give the name of a file")
    if not file.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {file.parent}")
    if not os.access(file if file.exists() else file.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")
