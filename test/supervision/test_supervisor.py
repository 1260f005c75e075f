"""The supervisor's decisions, on a clock that the test turns by hand."""

import math

import numpy as np
import pytest

from safe_stab_ros import load_controller
from safe_stab_ros.model.dynamics import Holonomic, Linear, SingleIntegrator, Unicycle
from safe_stab_ros.supervision.frames import Placement, PoseHistory, Target
from safe_stab_ros.supervision.inputs import State
from safe_stab_ros.supervision.layout import Layout
from safe_stab_ros.supervision.settings import Settings
from safe_stab_ros.supervision.supervisor import Supervisor

TOPICS = {"state": "/odom", "goal": "/goal_pose", "plan": "/plan"}
AT_3_6, STOP = [178.73076923, -280.84615385], [-3.0, -6.0]


class Bench:
    def __init__(self, controller=None, lookup=lambda target, source: None, **options):
        self.warnings = []
        settings = Settings(TOPICS, {"state": 0.5}, **options)
        controller = controller or load_controller("paper_example")
        self.supervisor = Supervisor(controller, settings, self.warnings.append, lookup)
        self.supervisor.activate()

    def at(self, now, state=None, wall=None):
        self.supervisor.set_time(now, now if wall is None else wall)
        if state is not None:
            self.supervisor.take_state(State(state, now, "odom"))
        u = self.supervisor.decide()
        self.supervisor.review()
        return u


def test_the_stop_comes_at_the_timeout_and_is_repeated():
    bench = Bench()
    assert bench.at(100.0, [3.0, 6.0]) == pytest.approx(AT_3_6)
    assert bench.at(100.49) is None
    assert bench.at(100.51) == STOP
    assert bench.at(100.55) is None
    assert bench.at(100.62) == STOP


def test_a_system_clock_that_stands_still_does_not_hide_a_dead_sensor():
    bench = Bench()
    bench.at(100.0, [3.0, 6.0], wall=0.0)
    assert bench.at(100.0, wall=0.6) == STOP


def test_the_timer_keeps_its_rate_and_skips_missed_periods():
    bench = Bench(on_timer=True)
    times = 100.0 + 0.001 * np.arange(400)
    assert sum(bench.at(now, [3.0, 6.0]) is not None for now in times) == 80
    after_a_stall = [bench.at(now + 0.45, [3.0, 6.0]) is not None for now in times[:5]]
    assert after_a_stall == [True, False, False, False, False]


def test_a_lockstep_simulator_gets_one_answer_for_a_state_unless_it_was_lost():
    bench = Bench(simulated=True)
    assert bench.at(1e-9, wall=1.0) is None  # nothing is said before the first state
    answers = [bench.at(1e-9, [3.0, 6.0], wall=2.0 + 0.05 * n) is not None for n in range(7)]
    assert answers == [True, False, False, False, False, True, False]


def test_a_stall_of_the_node_itself_is_no_pause_of_the_clock():
    bench = Bench(simulated=True)
    bench.at(1.0, [3.0, 6.0], wall=0.0)
    assert bench.at(1.0, wall=5.0) is None


def test_slow_states_get_a_command_that_is_safe_for_the_longer_hold():
    fence = {"model.type": "single_integrator", "model.a": None, "model.b": None, "goal": [0.9, 0]}
    fence |= {"obstacles.circles": [], "keep_in.circle": [0, 0, 1], "cbf.alpha": 50}
    bench = Bench(load_controller("paper_example", fence))
    for tick in range(10):
        u = bench.at(100.0 + 0.1 * tick, [0.0, 0.5])
    assert math.hypot(0.1 * u[0], 0.5 + 0.1 * u[1]) <= 1.0
    bench.supervisor.report()
    assert "states come at 10 Hz" in bench.warnings[0]


def test_one_late_state_is_jitter():
    bench = Bench()
    for now in (0.0, 0.005, 0.01, 0.2, 0.205, 0.21, 0.215, 0.22, 0.225):
        bench.at(100.0 + now, [3.0, 6.0])
    bench.supervisor.report()
    assert (bench.supervisor.inputs.cadence.hold(200.0), bench.warnings) == (None, [])


def test_any_exception_in_a_tick_gives_the_stop_command():
    controller = load_controller("paper_example", {"limits.min": [-1, -1], "limits.max": [1, 1]})

    class Faulty(type(controller)):
        def __call__(self, *_, **__):
            raise KeyError("key")

    controller.__class__ = Faulty
    bench = Bench(controller)
    assert bench.at(100.0, [3.0, 6.0]) == [-1.0, -1.0]
    assert bench.supervisor.report().message == "error: a tick failed with KeyError: 'key'"


def test_a_robot_held_at_the_saddle_is_stuck():
    bench = Bench()
    for tick in range(50):
        bench.at(100.0 + 0.1 * tick, [0.0, 6.0])
    report = bench.supervisor.report()
    assert (report.status, report.level) == ("stuck", "warn")


def test_a_goal_that_comes_before_the_state_waits_for_its_frame_and_is_transformed():
    places = {("odom", "map"): Placement(1.0, 2.0, math.pi / 2)}
    bench = Bench(load_controller("jackal"), lambda *frames: places.get(frames))
    bench.supervisor.take_target(Target([[3.0, 0.0]], 0.5, "map", is_plan=False))
    assert bench.supervisor.controller.goal is None
    bench.at(100.0, [0.0, 0.0, 0.0])
    assert bench.supervisor.controller.goal == pytest.approx([1.0, 5.0, 0.5 + math.pi / 2])


def test_a_placement_tells_an_inverted_lidar_and_refuses_a_tilted_one():
    half = math.sqrt(0.5)
    assert Placement.of(1.0, 2.0, (half, half, 0.0, 0.0)) == pytest.approx(
        (1, 2, math.pi / 2, True)
    )
    assert Placement.of(0.0, 0.0, (0.0, 0.0, 2.0, 2.0)) == pytest.approx((0, 0, math.pi / 2, False))
    with pytest.raises(ValueError, match="tilted"):
        Placement.of(0.0, 0.0, (0.0, half, 0.0, half))


def test_the_pose_history_interpolates_the_short_way_round_and_clamps():
    history = PoseHistory()
    history.add(1.0, (0.0, 0.0, 3.0), keep=5.0)
    history.add(2.0, (2.0, 4.0, -3.0), keep=5.0)
    x, y, yaw = history.at(1.5)
    assert (x, y, math.cos(yaw)) == pytest.approx((1.0, 2.0, -1.0))
    assert (history.at(0.0), history.at(9.0)) == ((0.0, 0.0, 3.0), (2.0, 4.0, -3.0))


@pytest.mark.parametrize(
    ("dynamics", "u", "twist"),
    [
        (Unicycle(), [1.0, 2.0], (1.0, 0.0, 0.0, 2.0)),
        (Holonomic(), [1.0, 2.0, 3.0], (1.0, 2.0, 0.0, 3.0)),
        (SingleIntegrator(2), [1.0, 2.0], (2.0, -1.0, 0.0, 0.0)),
        (SingleIntegrator(3), [1.0, 2.0, 3.0], (2.0, -1.0, 3.0, 0.0)),
    ],
)
def test_an_input_and_its_twist_for_a_body_that_faces_north(dynamics, u, twist):
    layout = Layout(dynamics)
    assert layout.twist(u, math.pi / 2) == pytest.approx(twist)
    assert layout.input(twist, math.pi / 2) == pytest.approx(u)


def test_a_double_integrator_takes_its_velocity_from_odometry_but_has_no_twist():
    layout = Layout(Linear(np.eye(4, k=2), np.eye(4)[:, 2:]))
    assert layout.state(1.0, 2.0, 0.0, math.pi / 2, (3.0, 0, 0, 0)) == pytest.approx([1, 2, 0, 3])
    assert layout.misfits("odom", "twist") == ["command_type"]
    assert layout.misfits("pose", "array") == ["state_type"]
