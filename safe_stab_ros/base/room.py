"""The room that a body has at one pose."""

import math
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.base.contacts import Contacts
from safe_stab_ros.base.drive import Motion, steps_for, trace
from safe_stab_ros.model.robot import Robot

STANDOFF = 0.002  # [m] beyond the margin at which the body comes to rest, clear of rounding


@dataclass(frozen=True)
class Room:
    """Answers whether a motion from the pose of `contacts` is free."""

    robot: Robot
    contacts: Contacts
    margin: float  # [m] the one in force
    fringe: Contacts | None = None  # unseen ground that the body could swing into
    may_retreat: bool = False  # it may back away from what it touches, onto unseen ground
    doubt: float = 0.0  # [m] of the margin that is put down to noise

    @property
    def position(self) -> complex:
        return self.contacts.position

    @property
    def yaw(self) -> float:
        return self.contacts.yaw

    def allows(self, motion: Motion) -> bool:
        """Tell whether a motion keeps the margin, and swings into no unseen ground."""
        return self.contacts.allow(motion, self.margin, self.doubt) and (
            self.fringe is None or self.fringe.allow(motion, 0.0)
        )

    def can_turn(self, angle: float) -> bool:
        """Tell whether the body can turn on the spot by `angle` [rad] and touch nothing known."""
        return self._clears(self.contacts, angle, self.margin + STANDOFF)

    def turns_blindly(self, angle: float) -> bool:
        """Tell whether a turn on the spot would swing the body into unseen ground."""
        return self.fringe is not None and not self._clears(self.fringe, angle, STANDOFF)

    def _clears(self, contacts: Contacts, angle: float, margin: float) -> bool:
        sweep = self.robot.outer_radius - self.robot.inner_radius
        if contacts.gaps.min(initial=math.inf) > margin + sweep or not sweep:
            return True
        # A pure turn is bounded well between samples, so half as many do.
        steps = steps_for(0.5 * abs(angle) * self.robot.outer_radius)
        moves = np.tile((0.0, 0.0, angle / steps), (steps, 1))
        return contacts.allow(trace(self.position, self.yaw, moves), margin)
