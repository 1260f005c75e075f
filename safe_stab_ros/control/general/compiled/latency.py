"""The compiled tick behind the predict stage, for a system whose commands act late."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from safe_stab_ros.control.clock import Clock
from safe_stab_ros.control.command import Command
from safe_stab_ros.control.general.compiled.tick import CompiledTicks
from safe_stab_ros.control.general.predict import Predict
from safe_stab_ros.control.goals import Goal
from safe_stab_ros.control.stages import CompiledTick
from safe_stab_ros.control.task import Task
from safe_stab_ros.model.arrays import as_vector


@dataclass(frozen=True)
class DelayedTicks:
    """Runs each of the `ticks` at the predicted state. V is still that of the measured one."""

    ticks: CompiledTicks
    predict: Predict
    task: Task

    def __call__(self, goal: Goal | None) -> CompiledTick | None:
        tick = self.ticks(goal)
        return tick and partial(self._run, tick)

    @np.errstate(all="ignore")
    def _run(
        self, tick: CompiledTick, state: Any, nominal: Any, points: Any, period: Any, time: Any,
        clock: Clock,
    ) -> Command | None:  # fmt: skip
        if points is not None:  # they were seen from the measured state
            return None
        x, now = as_vector(state, self.ticks.settings.dynamics.n, "the state"), clock.due(time)
        command = tick(self.predict.ahead(x, now)[0], nominal, None, period, time, clock)
        if command is not None:
            command.V = self.task.value(x, now)
            self.predict.send(command.u, clock.steady, clock.period)
        return command
