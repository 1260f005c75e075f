"""The one error that bad input raises, and the wording that its messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class ConfigError(ValueError):
    """A parameter, or the file that holds it, is wrong. The message names the cause."""


class NoSectionError(ConfigError):
    """A parameter file has no section for the node that was to read it."""


@contextmanager
def blaming(subject: str) -> Iterator[None]:
    """Put the parameter or file `subject` in front of any refusal from the block."""
    try:
        yield
    except ValueError as error:
        kind = type(error) if isinstance(error, ConfigError) else ConfigError
        raise kind(f"{subject}: {error}") from None


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known word that `word` most resembles, if any is close."""
    from difflib import get_close_matches

    matches = get_close_matches(word[:100].lower(), list(known), n=1, cutoff=cutoff)
    return matches[0] if matches else None


def shown(value: object) -> str:
    """Quote the user's value for a message: on one line, and short."""
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, dict):
        return "a group of keys"
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"
