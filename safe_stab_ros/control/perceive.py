"""Stage 1: place the readings at the robot's pose."""

from typing import Any

from safe_stab_ros.control.request import Request
from safe_stab_ros.perception.surroundings import Surroundings, View
from safe_stab_ros.perception.tracking.movers import Movers


class Perceive:
    """The body's yaw is the third state if `has_yaw`, and else the request's heading."""

    def __init__(self, surroundings: Surroundings, has_yaw: bool) -> None:
        self.surroundings, self._has_yaw = surroundings, has_yaw

    def __call__(self, request: Request) -> View | None:
        if not request.scans:
            return None
        x = request.x
        yaw = float(x[2]) if self._has_yaw else request.heading
        return self.surroundings.view(request.scans, complex(x[0], x[1]), yaw, request.clock)

    @property
    def movers(self) -> Movers:
        return self.surroundings.movers

    @property
    def notices(self) -> tuple[str, ...]:
        return self.surroundings.notices

    def forget(self) -> None:
        self.surroundings.forget()

    def resume(self, previous: Any) -> None:
        self.surroundings.resume(previous.surroundings)
