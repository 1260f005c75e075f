"""The closed-loop behaviour of the paper's example, and what a run reports about itself."""

import numpy as np
import pytest

from safe_stab_ros.config import build_controller, build_simulation, load_config
from safe_stab_ros.sim import run as run_module
from safe_stab_ros.sim.closed_loop import run_closed_loop
from safe_stab_ros.sim.run import Run

NOMINAL = {"nominal.source": "gain", "nominal.gain": [2.0, 0.0, 0.0, 2.0]}
NO_OBSTACLE = {"obstacles.circles": []}


def simulate(start, overrides=None, duration=30.0):
    config = load_config("paper_example", {"sim.start": start, **(overrides or {})})
    return run_closed_loop(build_controller(config), build_simulation(config), duration)


def law(name):
    """Return the overrides for a law. Only those with the gain 1/epsilon need the full rate."""
    rate = 200.0 if name in ("safety_qp", "stability_qp") else 25.0
    nominal = NOMINAL if name in ("m_clf_cbf_qp", "safety_filter") else {}
    return {"controller": name, "rate": rate, **nominal}


@pytest.mark.parametrize("name", ["safety_qp", "m_clf_cbf_qp", "safety_filter"])
@pytest.mark.parametrize("start", [[3.0, 6.0], [-4.0, -4.0]])
def test_three_laws_reach_the_origin(name, start):
    run = simulate(start, law(name))
    assert run.outcome == "reached"
    assert np.linalg.norm(run.final_state) < 0.01
    assert run.min_h > 0.0


@pytest.mark.parametrize("start", [[3.0, 6.0], [-4.0, -4.0]])
def test_clf_cbf_qp_stalls_on_the_unit_circle(start):
    run = simulate(start, law("clf_cbf_qp"))
    assert run.outcome == "stuck"
    assert np.linalg.norm(run.final_state) == pytest.approx(1.0, abs=1e-3)


@pytest.mark.parametrize("name", ["safety_qp", "clf_cbf_qp", "m_clf_cbf_qp", "safety_filter"])
def test_from_behind_the_obstacle_every_law_stops_on_it(name):
    run = simulate([0.0, 9.0], law(name))
    assert run.outcome == "stuck"
    assert run.final_state == pytest.approx([0.0, 6.0], abs=1e-3)
    assert run.min_h >= 0.0


def test_stability_qp_drives_through_the_obstacle():
    run = simulate([0.0, 9.0], law("stability_qp"), duration=3.0)
    assert run.outcome == "collision"
    assert run.min_h == pytest.approx(-4.0, abs=1e-4)
    assert 0.0 < run.summary()["collision_time"] < run.time


def test_a_collision_stays_the_outcome_when_the_goal_is_reached_afterwards():
    run = simulate([0.0, 9.0], law("clf_min_norm"))
    assert np.linalg.norm(run.final_state) < 0.01
    assert run.outcome == "collision"


def test_an_unsafe_start_is_a_collision_and_the_run_shows_the_way_out():
    run = simulate([0.5, 3.0])
    assert (run.outcome, run.collision_index) == ("collision", 0)
    assert run.min_h == pytest.approx(0.25 + 1.0 - 4.0)
    assert run.h[-1] > 0.0
    assert "at the start" in run.describe()


@pytest.mark.parametrize(("rate", "converges"), [(49.0, False), (51.0, True)])
def test_the_held_loop_is_stable_only_above_50_hz(rate, converges):
    run = simulate([1.0, -1.0], {**NO_OBSTACLE, "rate": rate})
    assert (run.outcome == "reached") == converges


@pytest.mark.parametrize(("rate", "converges"), [(100.0, False), (200.0, True)])
def test_with_one_tick_of_delay_it_still_oscillates_at_100_hz(rate, converges):
    run = simulate([1.0, -1.0], {**NO_OBSTACLE, "rate": rate, "sim.delay": 1.0 / rate}, 5.0)
    assert (run.outcome == "reached") == converges


def test_a_diverging_run_ends_early_with_finite_figures():
    run = simulate([1.0, -1.0], {**NO_OBSTACLE, "rate": 30.0})
    assert (run.outcome, run.diverged) == ("timeout", True)
    assert run.time < 2.0
    assert np.isfinite([*run.final_state, run.effort]).all()
    assert "diverged" in run.describe()


def test_flying_through_the_goal_is_not_reaching_it():
    simulation = build_simulation(
        load_config("paper_example", {"model.a": [0.0] * 4, "sim.start": [-1.0, 0.0]})
    )
    for _ in range(400):
        simulation.step([1.0, 0.0])
        assert simulation.outcome is None
    assert np.abs(simulation.run.states).sum(axis=1).min() < 1e-9


def test_a_goal_away_from_the_origin_is_held_by_the_feedforward():
    run = simulate([1.0, 9.0], {"goal": [3.0, -1.0]})
    assert run.outcome == "reached"
    assert run.commands[-1] == pytest.approx([-3.0, 1.0], abs=1e-6)


def test_an_adopted_controller_brings_its_obstacles_and_the_record_stays():
    config = load_config("paper_example", {"model.a": [0.0] * 4, "sim.start": [0.0, 7.0]})
    simulation = build_simulation(config)
    simulation.step([0.0, 0.0])
    simulation.adopt(build_controller(config.changed(NO_OBSTACLE)))
    simulation.step([0.0, -600.0])
    assert simulation.run.states[:, 1] == pytest.approx([7.0, 7.0, 4.0])
    assert simulation.min_h == pytest.approx(5.0)


@pytest.mark.parametrize("command", [[np.nan, 0.0], [1.0]])
def test_a_bad_command_is_refused(command):
    with pytest.raises(ValueError, match="command"):
        build_simulation(load_config("paper_example")).step(command)


@pytest.mark.parametrize(
    ("start", "overrides"), [([1, 9], {}), ([0, 9], {}), ([0, 3], {}), ([1, 1], NO_OBSTACLE)]
)
def test_the_log_holds_the_whole_run(start, overrides, tmp_path):
    run = simulate(start, overrides)
    run.write_csv(tmp_path / "run.csv")
    again = Run.read_csv(tmp_path / "run.csv")
    assert np.array_equal(again.table, run.table)
    assert again.summary() == run.summary()


def test_a_long_record_is_thinned_evenly_and_keeps_its_figures(monkeypatch):
    whole = simulate([1.0, 9.0])
    monkeypatch.setattr(run_module, "MAX_ROWS", 50)
    thinned = simulate([1.0, 9.0])
    assert np.array_equal(thinned.table[:-1], whole.table[:-1:8])
    assert thinned.barriers[:-1] == whole.barriers[:-1:8]
    assert thinned.summary() == whole.summary()
