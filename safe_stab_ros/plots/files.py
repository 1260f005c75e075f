"""Where a picture can be saved. This does not load Matplotlib."""

from pathlib import Path

from safe_stab_ros.config.locations import check_writable

PICTURE_ENDINGS = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps")


def is_animation(path: str | Path) -> bool:
    return Path(path).suffix.lower() == ".gif"


def check_picture(path: str | Path, animated: bool = False) -> None:
    """Refuse a path at which no picture can be saved. Only a run's picture can be `animated`."""
    check_writable(path)
    if Path(path).suffix.lower() not in PICTURE_ENDINGS and not (animated and is_animation(path)):
        endings = ".png, .svg, .pdf or .gif" if animated else ".png, .svg or .pdf"
        raise ValueError(f"cannot draw into {path}: end its name with {endings}")
