"""`safe-stab replay` on bags whose right result is known."""

import csv
import math
from pathlib import Path

import made_bags as made
import numpy as np
import pytest

from safe_stab_ros.cli.main import main

OPEN = made.drive(seconds=1.5)
AT_THE_WALL = made.drive(seconds=3.0, wall=1.4)  # it ends 0.1 m from the wall, still at full speed


@pytest.fixture
def replay(safe_stab, tmp_path):
    (tmp_path / "filter.yaml").write_text(made.FILTER)
    count = iter(range(100))

    def run(rows, *words, kind="mcap"):
        bag = made.write(tmp_path / str(next(count)), rows, kind)
        status, answer = safe_stab("replay", "filter.yaml", bag, *words)
        assert status == (2 if "error" in answer else 0)
        return answer

    return run


def table(name="ticks.csv"):
    with open(name, newline="") as file:
        return list(csv.DictReader(file))


def said(answer):
    return " ".join(answer["warnings"])


def test_in_open_space_each_state_is_a_tick_and_the_command_passes(replay):
    answer = replay(OPEN)
    assert answer["ticks"] == 30
    assert answer["statuses"] == {"ok": 29, "waiting": 1}  # the first scan comes after it
    assert [each["cause"] for each in answer["interventions"]] == ["waiting"]
    assert answer["changed"] == pytest.approx(1 / 30)
    assert answer["warnings"] == []


def test_the_formats_agree_that_it_brakes_for_the_wall(replay):
    answers = [replay(AT_THE_WALL, "--csv", "ticks.csv", kind=kind) for kind in made.FORMATS]
    assert answers[0] == answers[1] == answers[2]
    rows = table()
    assert len(rows) == answers[0]["ticks"] == sum(answers[0]["statuses"].values())
    assert sum(bool(row["cause"]) for row in rows) / len(rows) == answers[0]["changed"]
    for row in rows[1:]:
        room = 1.4 - float(row["x"]) - 0.25
        assert float(row["asked_v"]) == 0.4
        assert float(row["sent_v"]) <= math.sqrt(2.0 * max(room, 0.0)) + 0.05  # it could stop
        assert (float(row["sent_v"]) == pytest.approx(0.4, abs=1e-3)) == (not row["cause"])
        assert room < 0.4 or not row["cause"]
        assert float(row["h"]) == pytest.approx(room, abs=0.03)
    assert rows[-1]["cause"] == "lidar"
    assert float(rows[-1]["cause_x"]) == pytest.approx(1.4, abs=0.03)
    assert abs(answers[0]["interventions"][-1]["bearing"]) < 0.5


def test_a_robot_that_ignores_the_filter_teaches_it_nothing(replay):
    answer = replay(made.drive(seconds=4.0), "-p", "limits.max:=[0.1, 1.5]")
    assert set(answer["causes"]) == {"waiting", "limits"}
    assert answer["warnings"] == []


def test_the_picture_and_the_text_name_the_causes(tmp_path, capsys):
    (tmp_path / "filter.yaml").write_text(made.FILTER)
    rows = [row for row in AT_THE_WALL if row[1] != "/scan" or not 0.5 < row[0] < 1.4]
    words = [tmp_path / "filter.yaml", made.write(tmp_path, rows), "--plot", tmp_path / "a.svg"]
    assert main(["replay", *map(str, words)]) == 0
    assert "stale: no usable message on /scan within 0.5 s" in capsys.readouterr().out
    picture = (tmp_path / "a.svg").read_text()
    assert all(label in picture for label in ("asked", "sent", "scans", "status stale", "lidar"))


def test_a_gap_in_the_whole_bag_stops_the_robot_and_takes_no_time(replay):
    later = made.drive(seconds=1.0, clock=made.EPOCH + 1e7)
    answer = replay([*OPEN, *((row[0] + 1e7, *row[1:]) for row in later)], "--csv", "ticks.csv")
    stops = [float(row["t"]) for row in table() if row["status"] == "stale"]
    assert stops[0] == pytest.approx(1.4 + 0.5, abs=0.02)
    assert answer["ticks"] < 200
    assert table()[-1]["status"] == "ok"


@pytest.mark.parametrize("clock", [100.0, made.EPOCH - 2.0, made.EPOCH + 30.0])
def test_stamps_on_another_clock_give_the_same_result(replay, clock):
    answer = replay(made.drive(seconds=1.5, clock=clock))
    assert answer["statuses"] == {"ok": 29, "waiting": 1}
    assert "the recorder's clock" in said(answer)


def test_a_simulation_slower_than_real_time_is_replayed_by_its_own_clock(replay):
    rows = [(3.0 * row[0], *row[1:]) for row in made.drive(seconds=2.0, clock=50.0)]
    assert replay(rows)["statuses"] == {"ok": 39, "waiting": 1}


def test_topics_are_found_in_any_namespace_and_two_robots_need_a_choice(replay):
    first, second = (made.drive(seconds=0.5, prefix=prefix) for prefix in ("/a/one", "/two"))
    assert replay(first)["topics"] == {
        "state": "/a/one/odom",
        "scan": "/a/one/scan",
        "nominal": "/a/one/cmd_vel",
    }
    both = made.merged(first, second)
    assert "/a/one/odom, /two/odom; pick one, as in --odom /a/one/odom" in replay(both)["error"]
    assert all(
        name.startswith("/two/") for name in replay(both, "--odom", "/two/odom")["topics"].values()
    )
    assert "choose from /a/one/odom, /two/odom" in replay(both, "--odom", "/three")["error"]


def test_among_several_topics_the_usual_name_wins_and_the_others_are_named(replay):
    others = made.renamed(OPEN, "/scan", "/front"), made.renamed(OPEN, "/scan", "/rear")
    answer = replay(made.merged(OPEN, *others, made.renamed(OPEN, "/cmd_vel", "/cmd_vel_smoothed")))
    assert answer["topics"]["nominal"] == "/cmd_vel_smoothed"
    assert "/scan is taken as the scan, not /front, /rear; --scan" in said(answer)
    unnamed = made.merged(made.without(OPEN, "/scan"), *others)
    assert "any of /front, /rear; pick one, as in --scan /front" in replay(unnamed)["error"]
    assert replay(unnamed, "--scan", "rear")["topics"]["scan"] == "/rear"


@pytest.mark.parametrize(("topic", "words"), [("/odom", "no odometry"), ("/scan", "no scan")])
def test_a_missing_topic_is_named_with_those_that_there_are(replay, topic, words):
    error = replay(made.without(OPEN, topic), "--csv", "ticks.csv")["error"]
    assert words in error
    assert "/cmd_vel (Twist)" in error
    assert not Path("ticks.csv").exists()


def test_without_commands_the_motion_itself_is_filtered(replay):
    answer = replay(made.without(AT_THE_WALL, "/cmd_vel"))
    assert "no commands" in said(answer)
    assert 0.0 < answer["changed"] < 0.5


def test_without_odometry_a_robot_can_be_taken_to_stand(replay):
    """A wall comes up to it and goes away again."""
    walls = [3.0] * 5 + [0.26] * 5 + [3.0] * 10
    rows = [
        (0.1 * i, "/scan", made.SCAN, made.scan(made.EPOCH + 0.1 * i, 0j, 0.0, wall))
        for i, wall in enumerate(walls)
    ]
    assert "give --standing" in replay(rows)["error"]
    assert "sim.nominal can stand in" in replay(rows, "--standing")["error"]
    answer = replay(rows, "--standing", "-p", "sim.nominal:=[0.4,0]", "--csv", "ticks.csv")
    assert answer["ticks"] == pytest.approx(38, abs=1)
    sent = [float(row["sent_v"]) for row in table()]
    assert (sent[8], sent[-1]) == (0.4, 0.4) and sent[18] < 0.1


def test_a_slow_base_is_measured_by_the_commands_that_it_got(replay):
    """The filter is asked for something else, further up the chain."""
    rows = made.drive(lambda t: (0.4 * (t % 3.0 < 1.5), 0.0), 5.0, acceleration=(0.4, 3.0))
    asked = [(*row[:3], made.twist(0.1)) for row in made.renamed(rows, "/cmd_vel", "/cmd_vel_in")]
    assert "set robot.acceleration to [0.3" in said(replay(made.merged(rows, asked)))


def test_a_sensor_that_was_not_recorded_is_left_out_aloud(replay):
    answer = replay(OPEN, "-p", "sensors.names:=[eye]", "-p", "sensors.eye.type:=cloud")
    assert answer["statuses"]["ok"] == 29
    assert "the bag has no eye" in said(answer)


def test_a_custom_type_is_passed_over_and_a_stamped_command_is_read(replay):
    stamped = [
        (t, "/cmd_vel", made.STAMPED, {"header": made.header(made.EPOCH + t, ""), "twist": fields})
        for t, _, _, fields in made.renamed(OPEN, "/cmd_vel", "")
    ]
    custom = [(0.1, "/battery", made.CUSTOM, {"volts": 12.0})]
    answer = replay(made.merged(stamped, made.without(OPEN, "/cmd_vel"), custom))
    assert answer["statuses"]["ok"] == 29
    assert "set it to twist_stamped" in said(answer)


def test_a_mount_may_come_on_tf_and_none_at_all_is_named(replay):
    on_tf = made.merged(
        made.renamed(AT_THE_WALL, "/tf_static", "/tf"), made.without(AT_THE_WALL, "/tf_static")
    )
    assert replay(on_tf)["causes"] == replay(AT_THE_WALL)["causes"]
    assert "no transform from 'laser' to 'base_link'" in said(
        replay(made.without(OPEN, "/tf_static"))
    )


@pytest.mark.parametrize("garbage", [math.nan, math.inf, 1e30, -1e9])
def test_garbage_values_give_a_result_and_a_picture(replay, garbage):
    bad = [
        (
            0.51,
            "/odom",
            made.ODOM,
            made.odometry(made.EPOCH + 0.51, complex(garbage, 0), 0, garbage, 0),
        ),
        (0.61, "/cmd_vel", made.TWIST, made.twist(garbage)),
        (0.71, "/scan", made.SCAN, made.scan(made.EPOCH + 0.71, 0j, 0, 5) | {"angle_min": garbage}),
        (0.81, "/tf", made.TF, {"transforms": [made.link("base_link", "mast", (garbage, 0, 0))]}),
    ]
    answer = replay(made.merged(OPEN, bad), "--csv", "ticks.csv", *["--plot"] * (garbage == -1e9))
    assert "/odom" in said(answer)
    assert all(abs(float(row["x"])) < 1.0 and abs(float(row["sent_v"])) <= 0.5 for row in table())
    assert table()[-1]["status"] == "ok"


def test_odometry_that_is_never_usable_is_refused_with_the_cause(replay):
    bad = [
        (0.1 * i, "/odom", made.ODOM, {"header": made.header(made.EPOCH, "odom")}) for i in range(3)
    ]
    assert "quaternion is zero" in replay(made.merged(made.without(OPEN, "/odom"), bad))["error"]


def test_a_goal_in_the_map_frame_drives_a_controller_that_is_no_filter(replay):
    shifted = {"transforms": [made.link("map", "odom", (0.0, 5.0, 0.0))]}
    pose = {"position": {"x": 3.0, "y": 5.0}, "orientation": {"w": 1.0}}
    goal = {"header": made.header(made.EPOCH, "map"), "pose": pose}
    more = [
        (0.1, "/tf", made.TF, shifted),
        (0.2, "/goal_pose", "geometry_msgs/msg/PoseStamped", goal),
    ]
    changes = ["-p", "controller:=safety_qp", "-p", "nominal.source:=none", "-p", "epsilon:=0.2"]
    assert replay(made.merged(OPEN, more), "--csv", "ticks.csv", *changes)["changed"] is None
    assert float(table()[-1]["sent_v"]) > 0.1
    assert abs(float(table()[-1]["sent_w"])) < 0.01  # straight ahead, not 5 m to the left


def test_a_name_from_the_bag_becomes_no_formula(replay):
    rows = made.merged(made.without(OPEN, "/scan"), made.renamed(OPEN, "/scan", "=1+$x$;=2"))
    replay(rows, "--csv", "ticks.csv")
    assert "=1+$x$" in table()[0]["reason"]
    assert ";=" not in Path("ticks.csv").read_text()
    assert not any(cell.startswith("=") for row in table() for cell in row.values())


def test_no_input_is_overwritten(safe_stab, tmp_path):
    (tmp_path / "filter.yaml").write_text(made.FILTER)
    bag = made.write(tmp_path, OPEN)
    for file in ("filter.yaml", made.data_file(bag), bag / "metadata.yaml"):
        assert (
            "would overwrite" in safe_stab("replay", "filter.yaml", bag, "--csv", file)[1]["error"]
        )


def test_chains_of_frames_agree_with_scipy(tmp_path):
    from scipy.spatial.transform import Rotation

    from safe_stab_ros.recordings.bag import Bag
    from safe_stab_ros.recordings.transforms import FrameTree

    chance = np.random.default_rng(3)
    for trial in range(10):
        a, b, c = (Rotation.from_quat(chance.normal(size=4)) for _ in range(3))
        p, q, r = chance.normal(size=(3, 3))
        links = [
            made.link("/root", "arm", p, a.as_quat()),
            made.link("arm", "/eye", q, b.as_quat()),
            made.link("root", "body", r, c.as_quat()),
            made.link("loop", "pool"),
            made.link("pool", "loop"),
        ]
        path = made.write(
            tmp_path / str(trial), [(0.0, "/tf_static", made.TF, {"transforms": links})]
        )
        with Bag(path, pytest.fail) as bag:
            tree = FrameTree(bag, bag.counts)
        mount = tree.mount("body", "eye")
        assert mount[:3] == pytest.approx(c.inv().apply(p + a.apply(q) - r))
        assert mount.rotation == pytest.approx((c.inv() * a * b).as_matrix())
        assert tree.mount("body", "loop") is None
