"""What a command hands back to be printed."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Result:
    """A command's answer: `data` for --json, `text` for people. `ok` sets the exit status."""

    data: dict[str, Any]
    text: str
    ok: bool = True

    def as_json(self) -> str:
        """Return `data` as strict JSON, which has no NaN or infinity: they become null."""
        return json.dumps(_plain(self.data), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
