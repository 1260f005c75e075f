"""The goal or plan: where it came from, how it is going, and whether it can still be trusted."""

from collections.abc import Sequence

import numpy as np

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Points
from safe_stab_ros.supervision.frames import Lookup, Target
from safe_stab_ros.supervision.inputs import Inputs
from safe_stab_ros.supervision.jumps import Jump
from safe_stab_ros.supervision.progress import Progress, why_stuck
from safe_stab_ros.supervision.report import Fault

SAME = 0.01  # [m, rad] between two goals that are one
_GOAL, _OBSTACLES = "the goal", "the fixed obstacles"
_REMEDIES = {
    _GOAL: "send a new goal",
    _OBSTACLES: "set them anew, or restore the frame and deactivate and activate the node",
}


class Task:
    """Keeps the controller's goal in step with the messages, and with the state's frame."""

    def __init__(self, controller: Controller, inputs: Inputs, lookup: Lookup) -> None:
        self._inputs, self._lookup = inputs, lookup
        self.target: Target | None = None  # as it was sent; None while the parameter's goal holds
        self.points: Points = np.zeros(0, dtype=complex)  # the target's, in the state's frame
        self.early: Target | None = None  # it came before the state's frame was known
        self._doubts: list[str] = []
        self._doubts_before: list[str] = []  # the last jump
        self._jump = ""
        self.adapt(controller, keep_goal=True, keep_obstacles=True)

    def adapt(self, controller: Controller, keep_goal: bool, keep_obstacles: bool) -> None:
        """Go on with another controller. What is not kept has just been set, so it is trusted."""
        self._controller, self._progress = controller, Progress(controller)
        self.restart()
        if not keep_goal:
            self.target = self.early = None
            self._trust(_GOAL)
        if not keep_obstacles:
            self._trust(_OBSTACLES)

    def restart(self) -> None:
        """Judge the progress afresh, as after a pause."""
        self._progress.reset()
        self.standing, self.hindrance = "moving", ""  # as `Progress` has it, and why it is stuck
        self.is_done = False  # the goal was reached, and the base has been let go

    def take(self, target: Target) -> None:
        """Adopt a goal or a plan, or raise a ValueError."""
        if not self._inputs.frame:
            self.early = target
            return
        before = self._controller.goal
        self.points = target.assign(self._controller, self._inputs.frame, self._lookup)
        after = self._controller.goal
        if not (target.is_plan and target.ends_like(self.target)):  # a planner repeats itself
            self._trust(_GOAL)
        self.target, self.is_done = target, False
        if before is None or after is None or not np.allclose(before, after, atol=SAME):
            self.restart()

    def cancel(self) -> None:
        """Leave the robot with no goal."""
        self.early = None
        self.take(Target([], None, "", is_plan=True))

    def review(self, state: Sequence[float], time: float) -> None:
        before, self.standing = self.standing, self._progress.update(state, time)
        if self.standing != "stuck":
            self.hindrance = ""
        elif before != "stuck":
            self.hindrance = why_stuck(self._controller, state, time)

    def is_pending(self) -> bool:
        """Tell whether there is a goal that the robot has yet to reach."""
        controller, state, time = self._controller, self._inputs.state, self._inputs.time
        if self.is_done or not controller.has_task:
            return False
        return state is None or not controller.at_goal(state.values, time.elapsed or 0.0)

    def note(self, jump: Jump) -> None:
        """Doubt whatever was given in the frame that the pose has left."""
        controller = self._controller
        if jump.is_return:
            self._doubts = [doubt for doubt in self._doubts if doubt in self._doubts_before]
        # By REP 105 a pose in `map` jumps when it is corrected, and the map stays where it is.
        if jump.breaks_trust and self._inputs.frame.rpartition("/")[2] != "map":
            is_filter = "nominal" in self._inputs.streams and controller.law.name == "safety_filter"
            anchored = {
                _GOAL: controller.has_task and not is_filter,
                _OBSTACLES: bool(controller.barriers or controller.obstacles.barriers(0.0)),
            }
            self._doubts_before, self._jump = self._doubts, jump.description
            self._doubts = [name for name, is_anchored in anchored.items() if is_anchored]

    def confirm(self) -> None:
        """Take the user's word that the frame is in order. A goal that was in doubt is dropped."""
        if _GOAL in self._doubts:
            self.cancel()
        self._doubts = []

    @property
    def doubt(self) -> Fault | None:
        """Why the robot must not move, if its frame has been lost."""
        if not self._doubts:
            return None
        return Fault(
            "lost",
            f"the pose on {self._inputs.streams['state'].topic} {self._jump}, so "
            f"{' and '.join(self._doubts)} may be elsewhere; {_REMEDIES[self._doubts[-1]]}",
        )

    def _trust(self, name: str) -> None:
        self._doubts = [doubt for doubt in self._doubts if doubt != name]
