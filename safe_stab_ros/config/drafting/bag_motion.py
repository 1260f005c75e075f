"""How a robot moves, by its bag. Each figure is rounded to the safe side."""

import math
from collections.abc import Callable

from safe_stab_ros.config.drafting import defaults
from safe_stab_ros.config.drafting.draft import Draft, Rank
from safe_stab_ros.config.drafting.nav2_motion import BACK_UP, BELIEVED
from safe_stab_ros.recordings.bag import Bag
from safe_stab_ros.recordings.responses import Finding, ResponseSurvey
from safe_stab_ros.recordings.storage import Topic
from safe_stab_ros.recordings.survey import Speeds, Survey

SIDESTEPS = 10  # states that show a base to be holonomic
CREEPING = 0.03  # [m/s, rad/s] a top speed below this is noise
LEAST_TOP = 0.1  # [m/s, rad/s] the scale of an input that the bag hardly uses
LATENCY_RESERVE = 1.17, 0.01  # a factor and [s]: half a step between the estimator's latencies
UNEVEN = 2.0  # times the lower quartile, beyond which the upper one is no scatter
RAISE = "widen it if the robot may go faster"
LIVELIER = "a bag with sudden starts, stops and turns measures it"


def round_up(value: float) -> float:
    """Round a positive number up to two digits, but not for an error in its fourth."""
    return _rounded(value, math.ceil, 0.997)


def round_down(value: float) -> float:
    return _rounded(value, math.floor, 1.0 + 1e-9)


def _rounded(value: float, whole: Callable[[float], int], slack: float) -> float:
    if value <= 0.0:
        return 0.0
    digits = 1 - math.floor(math.log10(value))
    return round(whole(slack * value * 10.0**digits) / 10.0**digits, digits)


def take_motion(
    draft: Draft, survey: Survey, odometry: Topic | None, commands: Topic | None
) -> None:
    if odometry and commands and survey.sidesteps >= SIDESTEPS:
        source = f"measured: {odometry.name} follows sideways commands"
        draft.set("model.type", "holonomic", Rank.MEASURED, source)
    # A drive shows what was used, not what is allowed, so Nav2's limits stand above these.
    if odometry:
        _take_limits(draft, survey.reached, f"the most that {odometry.name} shows; {RAISE}")
    if commands:
        _take_limits(draft, survey.asked, f"the most that {commands.name} asks for; {RAISE}")
        if survey.asked.ahead["vx"].value and survey.sidesteps < SIDESTEPS:
            source = f"the bag shows no sideways motion on a command from {commands.name}"
            draft.set("model.type", "unicycle", Rank.SEEN, source)


def take_response(draft: Draft, bag: Bag, survey: Survey, odometry: Topic, commands: Topic) -> None:
    """Set the acceleration and the latency, as far as the drive shows them."""
    top = [max(LEAST_TOP, survey.asked.fastest(axis)) for axis in draft.axes]
    found = ResponseSurvey(bag, odometry, commands, draft.axes, top)
    measured = f"measured: how {odometry.name} follows {commands.name}, with a reserve"
    for axis, finding in found.accelerations.items():
        _take_acceleration(draft, axis, finding, measured)
    if found.latency is None:
        guess = f"a guess, since the bag does not show it; {LIVELIER}"
        draft.set("robot.latency", defaults.LATENCY, Rank.GUESSED, guess)
        return
    slow, quick, is_measured = found.latency
    latency = math.ceil(100.0 * (LATENCY_RESERVE[0] * slow + LATENCY_RESERVE[1]) - 0.1) / 100.0
    bounded = f"the bag shows only that it is between {quick:g} and {slow:g} s; {LIVELIER}"
    source = measured if is_measured else bounded
    draft.set("robot.latency", latency, Rank.MEASURED, source, is_measured)


def _take_acceleration(draft: Draft, axis: str, finding: Finding | None, measured: str) -> None:
    name, guess = "robot.acceleration", defaults.ACCELERATIONS[axis]
    if finding is None:
        if (known := draft.get_axis(name, axis)) and known.rank == Rank.GUESSED:
            source = f"a low guess, since the bag does not show it; {LIVELIER}"
            draft.set_axis(name, axis, guess, Rank.GUESSED, source)
        return
    least = round_down(finding.slow)
    if least > BELIEVED[axis]:
        source = f"measured as {least:g} or more, but odometry does not show a skid"
        draft.set_axis(name, axis, BELIEVED[axis], Rank.MEASURED, source)
    elif finding.is_measured and finding.quick > UNEVEN * finding.slow:
        source = (
            f"measured, but it varied up to {finding.quick:.2g} during the drive: a wheel may have "
            "stalled or slipped, or something else commanded the base"
        )
        draft.set_axis(name, axis, least, Rank.MEASURED, source, is_sure=False)
    elif finding.is_measured:
        draft.set_axis(name, axis, least, Rank.MEASURED, measured)
    else:  # a very gentle drive bounds it so low that a filter with that figure would crawl
        value = max(least, min(guess, round_down(finding.quick)))
        source = f"the bag shows only that it is at least {least:g}; {LIVELIER}"
        source = source if value == least else f"a low guess, since {source}"
        draft.set_axis(name, axis, value, Rank.MEASURED, source, is_sure=False)


def _take_limits(draft: Draft, speeds: Speeds, source: str) -> None:
    for axis in draft.axes:
        ahead, back = (_limit(side[axis].value) for side in (speeds.ahead, speeds.back))
        fastest = max(ahead, back)
        if fastest < CREEPING:
            continue
        draft.set_axis("limits.max", axis, fastest, Rank.SEEN, source)
        if axis != "vx":
            draft.set_axis("limits.min", axis, -fastest, Rank.SEEN, source)
        elif back >= min(BACK_UP, ahead):
            draft.set_axis("limits.min", axis, -back, Rank.SEEN, source)
        else:
            slowly = "enough to back away, since the bag shows less"
            draft.set_axis("limits.min", axis, -min(BACK_UP, ahead), Rank.SEEN, slowly)


def _limit(speed: float) -> float:
    """Round up, so that the commands of the bag itself are within it."""
    return math.ceil(100.0 * speed - 1e-4) / 100.0
