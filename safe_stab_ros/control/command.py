"""What a controller returns."""

from dataclasses import dataclass
from enum import Enum

from safe_stab_ros.model.arrays import Vector


class Status(str, Enum):
    """How a command stands to the barriers. It compares equal to its text."""

    OK = "ok"
    UNSAFE = "unsafe"  # a barrier is below zero already
    INFEASIBLE = "infeasible"  # no input meets every row, and the command violates them least

    def __str__(self) -> str:
        return self.value


@dataclass(slots=True, eq=False)
class Command:
    """The input for one tick, and what the controller saw when it chose it."""

    u: Vector
    status: Status
    V: float
    h: float  # the smallest barrier value; infinite if there is no barrier
    barrier: str  # that barrier's name, or "unseen ground" if that holds the robot back
    cause: str = ""  # on a mobile base, what made u differ from the nominal command
    point: complex | None = None  # where that obstacle is, as x + iy in the state's frame
