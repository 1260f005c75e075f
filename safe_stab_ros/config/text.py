"""Reads a user's text file, however an editor or a spreadsheet encoded it."""

import codecs
from pathlib import Path

from safe_stab_ros.config.errors import ConfigError

MAX_FILE_BYTES = 8 * 2**20

# The UTF-32 marks begin like the UTF-16 ones, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Return the file's text with plain line ends. Undecodable bytes become U+FFFD.

    Names and numbers are ASCII, so a legacy code page in a comment or a title does no harm.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise ConfigError("the file does not exist") from None
    except OSError as error:
        raise ConfigError(f"the file cannot be read ({error.strerror})") from None
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError(f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    text = data.decode(_encoding(data), errors="replace").lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise ConfigError("this is not a text file; save it as plain text in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside the first, ASCII, character.
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8"
