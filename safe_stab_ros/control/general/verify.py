"""Stage 6: make sure that the input is safe to hold for a period, and give it a status."""

from safe_stab_ros.control.general.constrain import Constraints
from safe_stab_ros.control.general.hold import Hold, rows_suffice
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Prediction, Solution, Verdict
from safe_stab_ros.model.barriers import Circles
from safe_stab_ros.model.dynamics import Linear


class Verify:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        if isinstance(settings.dynamics, Linear):  # it may import SciPy, which no tick has time for
            settings.dynamics.integral(1.0 / settings.rate)

    def __call__(
        self, request: Request, prediction: Prediction, constraints: Constraints, solution: Solution
    ) -> Verdict:
        settings, barriers = self._settings, constraints.barriers
        u, feasible = solution.u, solution.feasible
        levels = [chain[-1] for chain in constraints.chains]  # first, in the order of their rows
        levels += [barrier for chain in constraints.chains for barrier in chain[:-1]]
        reach = None if prediction.spread is None else prediction.spread.reach
        certain = (
            feasible
            and (reach is None or not reach.any())
            and all(type(barrier) is Circles for barrier in levels)
            and rows_suffice(settings.dynamics, settings.alpha, request.period)
        )
        if levels and settings.law.is_safe and not certain:
            hold = Hold(
                settings.dynamics, levels, prediction.x, request.period, prediction.time, reach
            )
            own_rows = len(barriers.rows.bounds)
            u, held = hold.correct(u, constraints.rows, own_rows, solution.again, settings.limits)
            feasible &= held
        return Verdict(u, barriers.status(u, feasible), barriers.h, barriers.name)
