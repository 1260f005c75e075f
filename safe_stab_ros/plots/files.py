"""Where a picture can be saved. This does not load Matplotlib."""

from pathlib import Path

from safe_stab_ros.config.locations import check_writable

PICTURE_ENDINGS = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps")


def check_picture(path: str | Path) -> None:
    """Refuse a path at which no picture can be saved."""
    check_writable(path)
    if Path(path).suffix.lower() not in PICTURE_ENDINGS:
        raise ValueError(f"cannot draw into {path}: end its name with .png, .svg or .pdf")
