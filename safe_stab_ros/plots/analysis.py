"""The picture of `safe-stab analyze`: the proved region among the obstacles and equilibria."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from safe_stab_ros.analysis import search
from safe_stab_ros.analysis.findings import Findings
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.config import Config
from safe_stab_ros.model.arrays import Matrix
from safe_stab_ros.plots import parts

_MARKERS = {"stable": "o", "saddle": "X", "unstable": "^", "undetermined": "D"}
_POINTS = 241  # along each axis


@np.errstate(all="ignore")
def plot_analysis(config: Config, findings: Findings, path: str) -> None:
    """Draw the plane of the first two states, through the goal; or V' if there is one state."""
    figure, survey = parts.new_figure(7.0, 7.0), findings.survey
    axes, problem = figure.add_subplot(), survey.problem
    names = [*parts.state_names(config), "V and V'"]
    parts.style(axes, *names[:2])
    title = f"Proved: V ≤ {survey.level:.7g}" if survey.level else f"Not proved: {survey.reason}"
    if survey.level and survey.held is not None:
        held, rate = survey.held.level, findings.controller.rate
        title += f" in continuous time, and {f'V ≤ {held:.7g}' if held else 'none'} at {rate:g} Hz"
    if problem is None:
        parts.frame(axes, np.vstack((np.zeros(2), parts.obstacle_extent(findings.controller))))
        parts.draw_obstacles(axes, findings.controller)
    elif problem.n == 1:
        _draw_line(axes, problem, findings)
    else:
        _draw_plane(axes, problem, findings)
        fixed = ", ".join(f"{name} = {x:g}" for name, x in zip(names[2:], problem.goal[2:]))
        title += f" (the slice {fixed})" if fixed else ""
    figure.suptitle(textwrap.fill(title, 80).replace("$", r"\$"), fontsize=10)
    parts.add_legend(axes, 3)
    parts.save(figure, path)


def _draw_plane(axes: Axes, problem: Problem, findings: Findings) -> None:
    landmarks = _landmarks(problem, findings)
    if parts.is_map(problem.controller):
        parts.frame(axes, np.vstack((landmarks, parts.obstacle_extent(problem.controller))))
        axes.set_aspect("equal")
    else:
        air = 0.05 * np.ptp(landmarks, axis=0) + 1e-9
        low, high = landmarks.min(axis=0) - air, landmarks.max(axis=0) + air
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    x, y = np.linspace(*axes.get_xlim(), _POINTS), np.linspace(*axes.get_ylim(), _POINTS)
    states = np.tile(problem.goal, (_POINTS, _POINTS, 1))
    states[..., 0], states[..., 1] = np.meshgrid(x, y)
    v, margin, rate, speed_x, speed_y = np.stack([_fields(problem, line) for line in states], 1)

    def shade(inside: Matrix, colour: str, alpha: float, label: str) -> None:
        """Fill where `inside` is positive."""
        inside = np.clip(np.nan_to_num(inside, nan=-1.0), -1e9, 1e9)
        if (inside > 0.0).any():
            axes.contourf(x, y, inside, [0.0, 2e9], colors=[colour], alpha=alpha)
            axes.plot([], [], "s", color=colour, alpha=alpha, markersize=9, label=label)

    def outline(level: float, colour: str, style: str, label: str | None) -> None:
        if (v < level).any() and (v > level).any():
            axes.contour(x, y, v, [level], colors=[colour], linestyles=[style], linewidths=1.5)
            axes.plot([], [], color=colour, linestyle=style, label=label)

    shade(-margin, parts.OBSTACLE, 0.8, "unsafe")
    proof = findings.survey.proof
    if proof.level is not None:
        if proof.within is not None:
            v[~proof.within.holds(problem, states)] = np.nan
        shade(np.minimum(proof.level - v, margin), parts.GREEN, 0.25, "proved region")
        outline(proof.level, parts.GREEN, "-", None)
        if (held := findings.survey.held) is not None and held.level is not None:
            outline(held.level, parts.BLUE, ":", "held level")
    if problem.controller.law.name == "safety_qp":
        shade(np.minimum(rate, margin), parts.RED, 0.35, "V' > 0 or infeasible (sampled)")
        if problem.n == 2:
            unsafe = ~(margin >= 0.0) | np.isinf(rate)
            right, up = [np.ma.masked_where(unsafe, speed) for speed in (speed_x, speed_y)]
            axes.streamplot(
                x, y, right, up, density=0.7, color="#aab2bb", linewidth=0.6, zorder=0.9
            )
    if findings.estimates:
        level = findings.estimates.incompatible.value
        outline(level, parts.ORANGE, "--", f"incompatible level ≈ {level:.5g}")
    _draw_points(axes, findings, lambda state: state[:2])
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))


def _draw_line(axes: Axes, problem: Problem, findings: Findings) -> None:
    ends = _landmarks(problem, findings)
    air = 0.15 * np.ptp(ends)
    x = np.linspace(ends.min() - air, ends.max() + air, 4 * _POINTS)
    v, margin, rate = _fields(problem, x[:, None])[:3]
    axes.plot(x, v, color=parts.BLUE, label="V")
    if problem.controller.law.name == "safety_qp":
        axes.plot(x, np.where(margin >= 0.0, rate, np.nan), color=parts.RED, label="V'")
    proof = findings.survey.proof
    proved = (margin >= 0.0) & (v <= (proof.level or -1.0))
    if proof.within is not None:
        proved &= proof.within.holds(problem, x[:, None])
    bands = [(margin < 0.0, parts.OBSTACLE, "unsafe"), (proved, parts.GREEN, "proved region")]
    for where, colour, label in bands:
        if where.any():
            look: dict[str, Any] = {"color": colour, "alpha": 0.25, "label": label, "linewidth": 0}
            axes.fill_between(x, 0, 1, where=where, transform=axes.get_xaxis_transform(), **look)
    _draw_points(axes, findings, lambda state: (state[0], 0.0))
    axes.set_xlim(x[0], x[-1])


def _draw_points(axes: Axes, findings: Findings, place: Any) -> None:
    look: dict[str, Any] = {"linestyle": "", "markeredgecolor": "white", "zorder": 6}
    others = [found for found in findings.survey.equilibria if found.kind != "goal"]
    for stability, marker in _MARKERS.items():
        spots = [place(found.state) for found in others if found.stability == stability]
        if spots:
            label = f"{stability} equilibrium"
            axes.plot(*np.transpose(spots), marker=marker, ms=9, c=parts.INK, label=label, **look)
    limit = findings.survey.proof.limit
    if limit is not None and limit.state is not None and limit.cause != "equilibrium":
        label = "limits the level" + (" (off this slice)" if len(limit.state) > 2 else "")
        axes.plot(*place(limit.state), marker="P", ms=9, c=parts.RED, label=label, **look)
    assert findings.survey.problem is not None
    parts.draw_goal(axes, np.array(place(findings.survey.problem.goal)))


def _fields(problem: Problem, states: Matrix) -> Matrix:
    """Return V, the smallest barrier value, V' (infinite if infeasible) and the first speeds."""
    terms = problem.at(problem.locate(states))
    command = terms.command(problem.controller.law.epsilon)
    rate = terms.drift + (terms.b * command.inputs).sum(axis=1)
    speeds = terms.f + terms.along(command.inputs)
    return np.array(
        [terms.v, terms.margin, np.where(command.feasible, rate, np.inf), *speeds.T[:2]]
    )


def _landmarks(problem: Problem, findings: Findings) -> Matrix:
    """Return what the view must hold: the proved region, and the first few equilibria."""
    proof, plane = findings.survey.proof, min(problem.n, 2)
    offsets = np.vstack((np.full(plane, -2.0), np.full(plane, 2.0)))
    if proof.level is not None and proof.limit is not None:
        z = search.scatter(problem, search.affordable(problem, 20_000))
        terms, states = problem.at(z), problem.state(z)
        inside = (terms.margin >= 0.0) & (terms.v <= proof.level)
        if proof.within is not None:
            inside &= proof.within.holds(problem, states)
        proved = 1.25 * (states[inside] - problem.goal)[:, :plane]
        if len(proved) and (proof.limit.cause != "reach" or np.abs(proved).max() < 300.0):
            offsets = proved
    others = [found.state[:plane] for found in findings.survey.equilibria[:5]]
    return np.vstack((problem.goal[:plane] + offsets, *others))
