"""Warnings and causes, each kind once."""

import re
from collections import Counter

MOST_KINDS = 200
_NUMBERS = re.compile(r"(?<![\w/])[-+]?[.\d]+(e[-+]?\d+)?(, )?")


class Sentences:
    """Counts sentences. Those that differ only in their numbers go by the latest of them."""

    def __init__(self) -> None:
        self._latest: dict[str, str] = {}  # by kind
        self._counts: Counter[str] = Counter()

    def add(self, text: str) -> None:
        kind = _NUMBERS.sub("", text)
        if kind not in self._latest and len(self._latest) >= MOST_KINDS:
            kind = text = "others"
        self._latest[kind] = text
        self._counts[kind] += 1

    @property
    def counts(self) -> Counter[str]:
        return Counter({self._latest[kind]: count for kind, count in self._counts.items()})
