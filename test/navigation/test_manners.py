"""The choice of a manoeuvre, and of who gives way, with the movers given."""

import cmath
import math

import numpy as np
import pytest

from safe_stab_ros import Obstacles, Robot
from safe_stab_ros.navigation.manners.giving_way import GivingWay
from safe_stab_ros.navigation.manners.manners import Advice, Manners
from safe_stab_ros.navigation.manners.risk import Risk
from safe_stab_ros.navigation.manners.rollouts import (
    STEPS,
    TIMES,
    Ability,
    Manoeuvres,
    Start,
    Way,
    roll_out,
)
from safe_stab_ros.navigation.manners.swerving import Swerving
from safe_stab_ros.perception.tracking.movers import NO_MOVERS, Movers

ROBOT = Robot(radius=0.25, margin=0.05)
ABILITY = Ability(1.0, 1.0, 2.0, 2.0, 4.0, sideways=False)
CRUISING, STANDING = Start(0j, 0.0, 1 + 0j, 0.0), Start(0j, 0.0, 0j, 0.0)
EAST = Way(np.array([9 + 0j]), ends=True)


def someone(centre, velocity):
    return Movers(*(np.array([value]) for value in (1, centre + 0j, velocity + 0j, 0.25, 0.2, 0.0)))


def open_ground(places):
    return np.full(places.shape, 9.0)


def doorway(places):
    """The clearance to a wall along x = 0, with an opening 0.8 m wide."""
    return np.hypot(places.real, np.maximum(0.4 - np.abs(places.imag), 0.0))


def held(start, heading, speed, lane=math.inf, ability=ABILITY):
    manoeuvre = Manoeuvres(0.0, *np.array([[lane], [heading], [speed], [math.inf]]))
    return roll_out(ability, start, EAST, manoeuvre)


def test_a_rollout_from_rest_ramps_to_its_speed():
    ramp = 1.0 / ABILITY.acceleration
    expected = np.where(ramp > TIMES, TIMES**2 / (2.0 * ramp), TIMES - ramp / 2.0)
    assert held(STANDING, 0.0, 1.0).positions[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("sideways", [False, True])
def test_a_change_of_lane_ends_parallel_and_within_the_turn_rate(sideways):
    rollout = held(CRUISING, -0.6, 1.0, 0.5, ABILITY._replace(sideways=sideways))
    assert rollout.positions[0, -1].imag == pytest.approx(-0.5, abs=0.06)
    assert rollout.velocities[0, -1] == pytest.approx(1.0, abs=0.1)
    turns = np.diff(np.angle(rollout.facings[0]), prepend=0.0)
    assert (np.abs(turns) <= ABILITY.turn_rate * STEPS).all()


def test_a_way_is_measured_round_its_corner():
    way = Way(np.array([1, 2, 3, 3 + 1j, 3 + 2j]), ends=True)
    assert way.left(np.array([2 + 0j, 3 + 2j]))[1] == 0.0
    assert abs(1 + 2j) <= way.left(np.array([2 + 0j]))[0] <= 3.0


def test_risk_falls_with_the_gap_and_is_higher_for_who_drives():
    def risk(start, speed, aside, centre=2.0):
        movers, counts = someone(centre + 1j * aside, -1.0), np.ones((1, len(TIMES)))
        return Risk(ROBOT)(held(start, 0.0, speed), movers, counts, 1 + 0j)[0][0]

    assert risk(CRUISING, 1.0, 0.0) > risk(CRUISING, 1.0, 0.7) > 100 * risk(CRUISING, 1.0, 3.0)
    assert risk(CRUISING, 1.0, 0.0) > risk(STANDING, 0.0, 0.0, centre=1.25)


def choice(movers, clearance=open_ground):
    return Swerving(ROBOT, ABILITY).choose(CRUISING, EAST, movers, clearance, True)


def test_the_usual_way_stays_if_nobody_is_in_it():
    assert choice(NO_MOVERS) is None
    assert choice(someone(2 + 1.5j, 1j)) is None


def test_it_keeps_to_the_right_of_who_comes_toward_it_unless_a_wall_is_there():
    assert choice(someone(4.0, -1.0)).heading < -0.1
    assert choice(someone(4.0, -1.0), lambda places: places.imag + 0.4).heading > 0.1


@pytest.mark.parametrize("side", [-1.0, 1.0])
def test_it_heads_behind_who_crosses(side):
    assert side * choice(someone(2.0 + 1.6j * side, -1j * side)).heading > 0.1


def test_manners_keep_their_advice_between_reviews_and_rest_on_request():
    manners, nothing = Manners(ROBOT, Obstacles(), ABILITY), np.zeros(0, dtype=complex)

    def advice(movers):
        return manners(ABILITY, CRUISING, lambda: EAST, movers, lambda: nothing, True, 0.01)

    first = advice(someone(3.0, -1.0))
    assert first.swerve is not None
    assert manners.busy
    assert advice(NO_MOVERS) == first
    manners.rest()
    assert advice(NO_MOVERS) == Advice()


def stand_off(position, other, clearance):
    """Return after how many seconds a robot gives way, where to, and its `GivingWay`."""
    giving_way, ahead = GivingWay(ROBOT, 1.0, 1.5), (other - position) / abs(other - position)
    for back in np.arange(3.0, 0.0, -0.1):
        giving_way(position - back * ahead, other + ahead, NO_MOVERS, clearance, 0.1)
    for k in range(200):
        refuge = giving_way(position, other + ahead, someone(other, 0.0), clearance, 0.1)
        if refuge is not None:
            return 0.1 * k, refuge, giving_way
    raise AssertionError("it never gave way")


@pytest.mark.parametrize("angle", [0.0, 1.0, 2.0, 4.0])
def test_of_two_equals_at_a_door_one_gives_way_well_before_the_other(angle):
    turn = cmath.rect(1.0, angle)
    times = [
        stand_off(0.6 * side * turn, -0.6 * side * turn, lambda p: doorway(p / turn))[0]
        for side in (-1, 1)
    ]
    assert abs(times[0] - times[1]) > 2.0


def test_who_is_in_the_door_has_the_right_of_way():
    for outside in (-1.0 + 0j, 1.0 + 0j):
        assert stand_off(outside, 0j, doorway)[0] < stand_off(0j, outside, doorway)[0] - 2.0


def test_it_waits_beside_the_way_until_the_door_is_clear():
    _, refuge, giving_way = stand_off(-1 + 0j, 0j, doorway)
    assert refuge.real < -0.5
    assert abs(refuge.imag) > 2.0 * ROBOT.radius + ROBOT.margin

    def advice(movers):
        return [giving_way(refuge, 1 + 0j, movers, doorway, 0.1) for _ in range(40)][-1]

    assert advice(someone(0j, -0.5)) == refuge
    assert advice(NO_MOVERS) is None
