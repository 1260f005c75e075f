"""The barriers of things that move, against a plain simulation of holding and braking."""

import cmath

import numpy as np
import pytest

from safe_stab_ros import Holonomic, Limits, Robot, Unicycle
from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.drive import BRAKING_SHARE, Drive, stopping_speed
from safe_stab_ros.base.moving_contacts import MovingContacts
from safe_stab_ros.perception.tracking.movers import Movers

BODY, WALKER, MARGIN, PERIOD, BRAKING = 0.3, 0.25, 0.05, 0.05, 2.0


def contacts(centre, velocity, inputs, yaw=0.0):
    """A round base at the origin. It is holonomic if it has three inputs."""
    m = len(inputs)
    limits = Limits(np.full(m, -2.0), np.full(m, 2.0))
    chassis = Chassis(
        Unicycle() if m == 2 else Holonomic(), Robot(radius=BODY, margin=MARGIN), limits
    )
    movers = Movers(*(np.array([value]) for value in (1, centre + 0j, velocity + 0j, WALKER, 0, 0)))
    drive = Drive(np.full(m, BRAKING))
    return MovingContacts(chassis, drive, movers, 0j, yaw, np.array(inputs, dtype=float), PERIOD)


def least_gap_while_closing(centre, velocity, inputs, u, yaw):
    position, least, step = 0j, np.inf, 0.005
    for k in range(round(1.2 / step)):
        wanted = u if k * step < PERIOD else 0.0
        inputs = inputs + np.clip(wanted - inputs, -BRAKING * step, BRAKING * step)
        own = complex(*inputs[:-1]) * cmath.rect(1.0, yaw)
        position, yaw, centre = (
            position + own * step,
            yaw + inputs[-1] * step,
            centre + velocity * step,
        )
        if (own * (centre - position).conjugate()).real > 0.02 * abs(centre - position):
            least = min(least, abs(centre - position) - BODY - WALKER)
    return least


@pytest.mark.parametrize("m", [2, 3])
def test_an_allowed_command_drives_into_nobody_and_a_refused_one_nearly_does(m):
    random, verdicts = np.random.default_rng(m), []
    for _ in range(80):
        yaw = random.uniform(-3.0, 3.0)
        centre = cmath.rect(random.uniform(0.7, 1.6), yaw + random.normal(0.0, 0.7))
        velocity = -centre * cmath.rect(random.uniform(0.1, 1.0), random.normal(0.0, 0.7))
        inputs = np.append(random.uniform(0.0, 1.5), random.uniform(-1.0, 1.0, m - 1))
        u, moving = inputs + random.uniform(-0.1, 0.1, m), contacts(centre, velocity, inputs, yaw)
        gap = least_gap_while_closing(centre, velocity, inputs, u, yaw)
        verdicts.append(moving.allow(u))
        assert gap > 0.0 if verdicts[-1] else gap < MARGIN + 0.03
        assert (moving.rows.bounds >= 0.0).all()  # zero meets every row
    assert 15 < sum(verdicts) < 65


def test_the_row_of_someone_who_all_but_stands_is_that_of_a_return():
    rows = contacts(1.2, -1e-9, [1.0, 0.0]).rows
    expected = stopping_speed(1.2 - BODY - WALKER - MARGIN, BRAKING_SHARE * BRAKING, PERIOD)
    assert rows.normals == pytest.approx(np.array([[1.0, 0.0]]))
    assert rows.bounds == pytest.approx([expected])


def test_at_its_bound_the_robot_comes_to_rest_just_as_someone_arrives():
    (speed,) = contacts(1.5, -1.0, [1.0, 0.0]).rows.bounds
    braking = speed / (BRAKING_SHARE * BRAKING)
    closed = speed * (PERIOD + braking / 2.0) + 1.0 * (PERIOD + braking)
    assert closed == pytest.approx(1.5 - BODY - WALKER - MARGIN)


def test_a_robot_at_rest_may_stand_or_back_away_but_not_advance():
    moving = contacts(0.62, -1.5, [0.0, 0.0])
    assert moving.allow(np.zeros(2))
    assert moving.hindering(np.array([-0.5, 0.0])) is None
    assert moving.hindering(np.array([0.5, 0.0])) == 0.62
