"""Stage 2: move the state on by the commands that are still under way."""

from typing import Any

import numpy as np

from safe_stab_ros.base.delay_line import DelayLine
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Prediction
from safe_stab_ros.model.arrays import Vector


class Predict:
    """Remembers the commands of the last `robot.latency` seconds."""

    notices: tuple[str, ...] = ()
    response = None

    def __init__(self, settings: Settings) -> None:
        self._settings, self.line = settings, DelayLine(settings.robot.latency)

    def __call__(self, request: Request) -> Prediction:
        x, u = request.x, np.zeros(self._settings.dynamics.m)
        if self.line.latency:
            for u, seconds in self.line.pending(self._settings.resting_input(x)):
                x = self._settings.dynamics.flow(x, u, seconds)
        return Prediction(x, request.heading, u, request.period, u)

    def send(self, u: Vector, clock: float, period: float) -> None:
        self.line.send(u, period)

    def sent_instead(self, u: Vector | None) -> None:
        self.line.replace_last(u)

    def forget(self) -> None:
        """Nothing here depends on the pose."""

    def resume(self, previous: Any) -> None:
        if isinstance(previous, Predict):
            self.line.resume(previous.line)
