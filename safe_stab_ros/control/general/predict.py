"""Stage 2: move the state on by the commands that are still under way."""

from typing import Any

import numpy as np

from safe_stab_ros.control.general.delay_line import DelayLine
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Prediction
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.model.tube import Spread, Tube


class Predict:
    """Remembers the commands of the last `robot.latency` seconds."""

    notices: tuple[str, ...] = ()
    response = None

    def __init__(self, settings: Settings) -> None:
        self._settings, self.line = settings, DelayLine(settings.robot.latency)

    def __call__(self, request: Request) -> Prediction:
        x, u, spread = self.ahead(request.x, request.time)
        time = request.time + self.line.latency
        return Prediction(x, request.heading, u, request.period, u, time=time, spread=spread)

    def ahead(self, x: Vector, time: float) -> tuple[Vector, Vector, Spread | None]:
        """Return the state a latency after `time`, the input until then, and the state's doubt."""
        dynamics = self._settings.dynamics
        u, spread = np.zeros(dynamics.m), Spread.at_measurement(dynamics)
        if self.line.latency and self.line.is_empty:
            self.line.fill(self._settings.resting_input(x, time))
        for u, seconds in self.line:
            model = dynamics.at(time)
            if spread is not None:
                tube = Tube.around(model, x, u)
                reach = tube.after(spread.reach, seconds)
                spread = Spread(reach, tube.rate(reach))
            x, time = model.flow(x, u, seconds), time + seconds
        return x, u, spread

    def send(self, u: Vector, clock: float, period: float) -> None:
        self.line.send(u, period)

    def sent_instead(self, u: Vector | None) -> None:
        self.line.replace_last(u)

    def forget(self) -> None:
        """Nothing here depends on the pose."""

    def resume(self, previous: Any) -> None:
        if isinstance(previous, Predict):
            self.line.resume(previous.line)
