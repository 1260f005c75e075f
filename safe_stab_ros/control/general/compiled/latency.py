"""The compiled tick behind the predict stage, for a system whose commands act late."""

from typing import Any

import numpy as np

from safe_stab_ros.control.clock import Clock
from safe_stab_ros.control.command import Command
from safe_stab_ros.control.general.predict import Predict
from safe_stab_ros.control.stages import CompiledTick
from safe_stab_ros.control.task import Task
from safe_stab_ros.model.arrays import as_vector


def delayed(
    tick: CompiledTick | None, predict: Predict, task: Task, size: int
) -> CompiledTick | None:
    """Return `tick` at the predicted state, of this size. V is still the measured state's."""
    if tick is None:
        return None

    @np.errstate(all="ignore")
    def run(
        state: Any, nominal: Any, points: Any, period: Any, time: Any, clock: Clock
    ) -> Command | None:
        try:
            x, now = as_vector(state, size, "the state"), clock.due(time)
        except (TypeError, ValueError):
            return None
        if points is not None:  # they were seen from the measured state
            return None
        command = tick(predict.ahead(x, now)[0], nominal, None, period, time, clock)
        if command is not None:
            command.V = task.value(x, now)
            predict.send(command.u, clock.steady, clock.period)
        return command

    return run
