"""A replay as CSV, one row a tick."""

import csv
import math
from collections.abc import Sequence
from typing import TextIO

from safe_stab_ros.recordings.replay import Tick
from safe_stab_ros.sim.log import as_cell

TAIL = ("h", "cause_x", "cause_y", "status", "cause", "reason")


class TickWriter:
    def __init__(self, file: TextIO, inputs: Sequence[str]) -> None:
        self._rows, self._unasked = csv.writer(file, lineterminator="\n"), [math.nan] * len(inputs)
        commands = [f"{side}_{name}" for side in ("asked", "sent") for name in inputs]
        self._rows.writerow(["t", "x", "y", "yaw", *commands, *TAIL])

    def add(self, tick: Tick) -> None:
        asked = tick.asked or self._unasked
        numbers = (tick.time, *tick.pose, *asked, *tick.sent, tick.h, *tick.place)
        cells = ["" if math.isnan(number) else repr(round(float(number), 6)) for number in numbers]
        self._rows.writerow([*cells, tick.status, as_cell(tick.cause), as_cell(tick.reason)])
