"""The six stages of a tick, and the frozen values that they hand on.

`general/` has the stages of any control-affine system, and `wheeled/` those of a mobile base.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from safe_stab_ros.base.drive import Drive
from safe_stab_ros.base.response import ResponseEstimator
from safe_stab_ros.control.clock import Clock
from safe_stab_ros.control.command import Command, Status
from safe_stab_ros.control.goals import Goal
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.task import Task
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.tube import Spread
from safe_stab_ros.perception.surroundings import View
from safe_stab_ros.perception.tracking.movers import Movers
from safe_stab_ros.qp.rows import Rows

Chains = list[list[Barrier]]  # each barrier, and the levels that it is lifted to
# All the stages at once, if it can: from the state, nominal, points, period, time and the clock.
CompiledTick = Callable[[Any, Any, Any, Any, Any, Clock], Command | None]
Constraints = TypeVar("Constraints")  # the rows, and what the later stages need to know of them


class Prediction(NamedTuple):
    """The moment at which this tick's command begins to act."""

    x: Vector
    yaw: float  # [rad] of the body
    velocity: Vector  # the input that acts until then
    hold: float  # [s] for which the command may act before the next one can
    previous: Vector  # the last command
    drive: Drive | None = None  # a base's acceleration in force
    delay: float = 0.0  # [s] from now
    time: float = 0.0  # [s] a general model's t
    spread: Spread | None = None  # how far a disturbance may have carried the state from x
    soonest: Any = None  # the Prediction for a base that is quicker than that, if it may be

    @property
    def position(self) -> complex:
        return complex(self.x[0], self.x[1])


class Aim(NamedTuple):
    """What the law is to want."""

    centre: Vector | None  # the state that V is centred on; None to stay
    rest: Vector  # the input that holds it
    nominal: Vector | None
    cornered: bool = False  # unseen ground keeps the robot from turning to it


class Solution(NamedTuple):
    """The law's input."""

    u: Vector
    feasible: bool  # it meets every hard row
    again: Callable[[Rows], tuple[Vector, bool]]  # the same program under other rows
    held_by: str = ""  # a name for what holds it back, if that is not the nearest barrier
    cause: str = ""  # what made it differ from the nominal command
    place: complex | None = None  # of that obstacle


class Verdict(NamedTuple):
    """The input that is safe to hold, and the smallest barrier."""

    u: Vector
    status: Status
    h: float
    barrier: str
    cause: str = ""
    place: complex | None = None


class Remembering(Protocol):
    """A stage whose memory is tied to the pose, and outlives a change of settings."""

    @property
    def notices(self) -> tuple[str, ...]:
        """What a user should know of the last tick."""

    def forget(self) -> None:
        """Drop what was tied to the pose."""

    def resume(self, previous: Any) -> None:
        """Take over the memory of another controller's stage."""


class Perceive(Remembering, Protocol):
    @property
    def movers(self) -> Movers: ...

    def __call__(self, request: Request) -> View | None: ...


class Predict(Remembering, Protocol):
    @property
    def response(self) -> ResponseEstimator | None: ...

    def __call__(self, request: Request) -> Prediction: ...

    def send(self, u: Vector, clock: float, period: float) -> None:
        """Note that u goes out at this time [s], to be held for `period`."""

    def sent_instead(self, u: Vector | None) -> None:
        """Replace the last command that was sent. None is one that is not known."""


@dataclass(frozen=True)
class Stages(Generic[Constraints]):
    """The stages, in their order."""

    perceive: Perceive
    predict: Predict
    constrain: Callable[[Request, View | None, Prediction], Constraints]
    aim: Callable[[Request, View | None, Prediction, Constraints, Task], Aim]
    solve: Callable[[Prediction, Constraints, Aim], Solution]
    verify: Callable[[Request, Prediction, Constraints, Solution], Verdict]


class Assembly(NamedTuple):
    """All that differs between two kinds of controller."""

    stages: Stages[Any]
    task: Task
    chains: Chains
    compiled_for: Callable[[Goal | None], CompiledTick | None] | None = None
