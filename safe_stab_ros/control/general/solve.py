"""Stage 5: apply the law to the rows."""

from safe_stab_ros.control.general.constrain import Constraints
from safe_stab_ros.control.program import Program
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Aim, Prediction, Solution


class Solve:
    def __init__(self, settings: Settings) -> None:
        self._program = Program(settings)

    def __call__(self, prediction: Prediction, constraints: Constraints, aim: Aim) -> Solution:
        return self._program.solve(prediction.x, aim, constraints.rows, prediction.time)
