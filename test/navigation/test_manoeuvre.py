"""The search over a long body's poses, checked by a finer sweep of what it returns."""

import cmath

import numpy as np
import pytest

from safe_stab_ros.model.arrays import NO_POINTS
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.polygon import Polygon
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.navigation.manoeuvre import Pose, Space, find_manoeuvre

CART = Robot(Polygon([[0.4, 0.25], [-0.4, 0.25], [-0.4, -0.25], [0.4, -0.25]]), margin=0.04)
START = Pose(0j, 0.0)


def walls(*ends):
    return np.concatenate([np.linspace(a, b, round(abs(b - a) / 0.01)) for a, b in ends])


def search(returns, aim):
    steps = find_manoeuvre(Space(CART, START, Obstacles(), returns, *[NO_POINTS] * 2, 0.0), aim)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def least_gap(legs, returns):
    gaps = []
    for a, b in zip([START, *legs], legs):
        for share in np.linspace(0.0, 1.0, 60):
            position, yaw = (p + share * (q - p) for p, q in zip(a, b))
            local = (returns - position) * cmath.rect(1.0, -yaw)
            outside = np.maximum(np.abs(np.c_[local.real, local.imag]) - (0.4, 0.25), 0.0)
            gaps.append(np.hypot(*outside.T).min())
    return min(gaps)


@pytest.mark.parametrize(
    ("returns", "aim"),
    [
        (walls((0.47 - 2j, 0.47 + 2j)), -2.0 + 0.5j),  # the nose at a wall
        (walls((-2 - 0.4j, 2 - 0.4j)), 2j),  # parked along one
        (walls((0.1 + 0.32j, 2 + 0.32j), (0.1 - 0.32j, 2 - 0.32j)), -0.5 + 2j),  # half in a slot
    ],
    ids=["nose", "side", "slot"],
)
def test_a_manoeuvre_keeps_the_margin_and_ends_facing_the_aim(returns, aim):
    legs = search(returns, aim)
    assert least_gap(legs, returns) >= 0.04
    assert cmath.rect(1.0, legs[-1].yaw) == pytest.approx(
        (aim - legs[-1].position) / abs(aim - legs[-1].position)
    )
    assert abs(aim - legs[-1].position) <= abs(aim) - 0.47


def test_there_is_none_out_of_a_corridor_too_narrow_to_turn_in():
    assert search(walls((-3 + 0.35j, 3 + 0.35j), (-3 - 0.35j, 3 - 0.35j)), 2j) is None
