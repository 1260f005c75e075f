"""Stage 3: a row for each barrier, lidar return and patch of unseen ground."""

from typing import NamedTuple

from safe_stab_ros.control.barrier_rows import BarrierRows
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Chains, Prediction
from safe_stab_ros.perception.lidar_barriers import LidarBarriers
from safe_stab_ros.perception.surroundings import View
from safe_stab_ros.qp.rows import Rows


class Constraints(NamedTuple):
    rows: Rows
    chains: Chains  # that must hold between ticks too; unseen ground is not among them
    barriers: BarrierRows  # their state now


class Constrain:
    def __init__(self, settings: Settings, chains: Chains) -> None:
        self._dynamics, self._alpha, self._chains = settings.dynamics, settings.alpha, chains
        self._lidar = LidarBarriers(settings.dynamics, settings.alpha, settings.robot.clearance)

    def __call__(self, request: Request, view: View | None, prediction: Prediction) -> Constraints:
        moment = self._dynamics, self._alpha, prediction.x, prediction.time, prediction.spread
        chains = self._chains if view is None else self._chains + self._lidar.returns(view)
        barriers = BarrierRows.of(chains, *moment)
        rows = barriers.rows
        if view is not None and (unseen := self._lidar.unseen(view, prediction.position)):
            rows = rows + BarrierRows.of(unseen, *moment).rows
        return Constraints(rows, chains, barriers)
