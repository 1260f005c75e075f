"""`safe-stab init --bag` on bags of a made-up robot, whose true figures are known."""

import math
import shlex
from pathlib import Path

import made_bags as made
import pytest

SHORT = made.drive(seconds=1.5)
NAV2 = """\
local_costmap: {ros__parameters: {robot_radius: 0.2}}
velocity_smoother:
  ros__parameters: {max_velocity: [0.7, 0.0, 2.0], max_accel: [2.5, 0.0, 3.2]}
"""


def lively(t):
    return 0.5 * (0.5 < t < 3.0), 1.0 * (4.5 < t < 6.5)


def gentle(t):
    return 0.2 - 0.2 * math.cos(t / 2.0), 0.5 * math.sin(t / 2.0)


@pytest.fixture
def init(safe_stab, tmp_path):
    count = iter(range(100))

    def run(rows, *words, kind="mcap"):
        bag = made.write(tmp_path / str(next(count)), rows, kind)
        status, answer = safe_stab("init", "--bag", bag, "-o", "out.yaml", "--force", *words)
        assert status == (2 if "error" in answer else 0)
        return answer

    return run


def blind(*arguments, **options):
    return made.without(made.drive(*arguments, **options), "/scan")


@pytest.mark.parametrize(
    ("acceleration", "latency"), [((0.4, 1.0), 0.33), ((1.0, 3.0), 0.1), ((2.0, 5.0), 0.22)]
)
def test_the_response_is_measured_on_the_safe_side_and_beats_nav2s(init, acceleration, latency):
    Path("nav2.yaml").write_text(NAV2)
    rows = blind(lively, 8.5, acceleration=acceleration, latency=latency)
    answer = init(rows, "--nav2", "nav2.yaml")
    found = answer["parameters"]
    for measured, true in zip(found["robot.acceleration"], acceleration, strict=True):
        assert 0.55 * true <= measured <= true
    assert latency <= found["robot.latency"] <= 1.3 * latency + 0.07
    assert found["limits.max"] == [0.7, 2.0]  # a drive need not show all that is allowed
    assert not {"robot.acceleration", "robot.latency", "rate"} & set(answer["unmeasured"])


def test_a_gentle_drive_only_bounds_the_acceleration_and_says_so(init):
    answer = init(blind(gentle, 8.0, acceleration=(2.0, 5.0), latency=0.2))
    assert "robot.acceleration" in answer["unmeasured"]
    assert "at least" in answer["sources"]["robot.acceleration"]
    assert all(0.3 < rate <= 2.0 for rate in answer["parameters"]["robot.acceleration"])


def test_a_base_that_is_slow_for_a_part_of_the_drive_gets_the_slow_figure_and_a_doubt(init):
    def steps(t):
        return 0.5 * (0.5 < t % 4.0 < 2.5), 0.0

    slow = blind(steps, 12.0, acceleration=(0.4, 3.0), clock=made.EPOCH + 12.0)
    rows = blind(steps, 12.0, acceleration=(2.0, 3.0)) + [(t + 12.0, *row) for t, *row in slow]
    answer = init(rows)
    assert answer["parameters"]["robot.acceleration"][0] <= 0.4
    assert "it varied up to" in answer["sources"]["robot.acceleration"]


def test_a_base_that_never_moves_shows_nothing(init):
    answer = init(blind(lively, 3.0, acceleration=(0.0, 0.0)))
    assert {"robot.acceleration", "robot.latency"} <= set(answer["unmeasured"])
    assert "guess" in answer["sources"]["robot.latency"]


def test_garbage_in_the_odometry_and_the_commands_changes_no_figure(init):
    rows = blind(lively, 8.5, latency=0.1)
    bad = [
        (t, "/odom", made.ODOM, made.odometry(made.EPOCH + t, complex(x), 0.0, v, v))
        for t, x, v in ((1.52, 1e30, 0.5), (2.02, 0.6, math.nan), (7.52, math.inf, 125.0))
    ]
    bad += [(2.31, "/cmd_vel", made.TWIST, made.twist(1e30))]
    clean, spoilt = (init(each)["parameters"] for each in (rows, made.merged(rows, bad)))
    assert spoilt["limits.max"] == clean["limits.max"] == [0.5, 1.0]
    assert spoilt["robot.acceleration"] == pytest.approx(clean["robot.acceleration"], rel=0.25)


@pytest.mark.parametrize("kind", made.FORMATS)
def test_the_rates_and_the_mount_come_from_the_bag_and_the_printed_replay_runs(
    init, safe_stab, kind
):
    answer = init(made.drive(seconds=1.5, prefix="/bot"), kind=kind)
    found = answer["parameters"]
    assert (found["rate"], found["scan.timeout"]) == (20.0, pytest.approx(0.3, abs=0.011))
    assert found["scan.pose"][:2] == [0.1, 0.0] and abs(found["scan.pose"][2]) == 3.1416
    assert "robot.radius" in answer["unmeasured"]
    assert "odom_topic:=/bot/odom" in answer["next"][-1]
    status, replay = safe_stab(*shlex.split(answer["next"][0])[1:-1])
    assert (status, replay["statuses"]["ok"]) == (0, 29)


def test_a_mount_that_the_bag_lacks_is_left_open(init):
    answer = init(made.without(SHORT, "/tf_static"))
    assert "scan.pose" in answer["unmeasured"] and "scan.pose" not in answer["parameters"]


def test_a_lidar_that_hangs_upside_down_is_noted(init):
    link = made.link("base_link", "laser", (0.2, 0.0, 0.1), (1.0, 0.0, 0.0, 0.0))
    rows = [(0.0, "/tf_static", made.TF, {"transforms": [link]}), *SHORT[1:]]
    found = init(rows)["parameters"]
    assert (found["scan.pose"], found["scan.upside_down"]) == ([0.2, 0.0, 0.0], True)


def test_another_sensor_is_named_and_can_be_added(init):
    rows = made.merged(SHORT, made.renamed(SHORT, "/scan", "/rear"))
    assert "--sensor /rear adds it" in init(rows)["ignored"][0]
    found = init(rows, "--sensor", "/rear")["parameters"]
    assert found["sensors.names"] == ["rear"]
    assert found["sensors.rear.pose"][:3] == [0.1, 0.0, 0.2]


def test_a_bag_of_scans_alone_gives_a_file_that_replays(init, safe_stab):
    answer = init(made.renamed(SHORT, "/scan", "/scan"))
    assert "no odometry" in answer["warnings"][0]
    status, replay = safe_stab(*shlex.split(answer["next"][0])[1:-1])
    assert status == 0 and replay["statuses"]["ok"] > 20


def test_a_bag_with_nothing_of_a_robot_is_refused(init):
    assert "/battery (Battery)" in init([(0.0, "/battery", made.CUSTOM, {})])["error"]
    assert not Path("out.yaml").exists()
