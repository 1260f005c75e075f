"""Draw the pictures in this folder again: python docs/images/make_images.py"""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageSequence

from safe_stab_ros.cli.main import main as run_command
from safe_stab_ros.config import build_simulation, load_config, load_controller
from safe_stab_ros.plots import parts
from safe_stab_ros.plots.run import plot_run
from safe_stab_ros.sim.closed_loop import run_closed_loop
from safe_stab_ros.sim.run import Run

FOLDER = Path(__file__).parent
SIZE = (8.0, 3.0)  # [in]


def simulate(name: str, overrides: dict[str, Any], seconds: float = 30.0) -> Run:
    simulation = build_simulation(load_config(name, overrides))
    return run_closed_loop(simulation.controller, simulation, seconds)


def draw_sweep(parameter: str, symbol: str, values: list[float], fixed: dict[str, Any]) -> None:
    """Draw the paper's example for each value: the path, the distance to the goal, and h."""
    runs = [simulate("paper_example", {**fixed, parameter: value}) for value in values]
    controller = load_controller("paper_example")
    figure = parts.new_figure(*SIZE)
    path, distance, barrier = figure.subplots(1, 3)
    parts.style(path, "x1", "x2")
    parts.style(distance, "time [s]", "distance to the goal")
    parts.style(barrier, "time [s]", "h")
    view = [parts.obstacle_extent(controller), *(run.states for run in runs)]
    parts.frame(path, np.vstack(view))
    path.set_aspect("equal")
    parts.draw_obstacles(path, controller)
    parts.draw_goal(path, np.zeros(2))
    for run, value, colour in zip(runs, values, parts.COLOURS):
        path.plot(*run.states.T, color=colour)
        label = f"{symbol} = {value:g}"
        distance.plot(run.times, np.linalg.norm(run.states, axis=1), color=colour, label=label)
        barrier.plot(run.times, run.h, color=colour)
    barrier.set_ylim(bottom=0.0)
    distance.legend(frameon=False)
    parts.save(figure, FOLDER / f"{parameter.rpartition('.')[2]}.png")


def draw_rates(rates: list[float]) -> None:
    """Draw the last stretch to the goal at each rate, with a dot for each tick."""
    figure = parts.new_figure(SIZE[0], 2.2)
    panels = figure.subplots(1, len(rates), sharey=True)
    for axes, rate, colour in zip(panels, rates, parts.COLOURS):
        overrides = {"rate": rate, "sim.start": [0.1, 0.0], "obstacles.circles": []}
        run = simulate("paper_example", overrides, seconds=0.2)
        parts.style(axes, "time [s]", "x1" if axes is panels[0] else "")
        axes.plot(run.times, run.states[:, 0], ".-", color=colour)
        axes.set_title(f"{rate:g} Hz", fontsize=10)
    parts.save(figure, FOLDER / "rate.png")


def draw_crowd() -> None:
    """Animate the shipped crowd, with every second frame and few colours to keep the file small."""
    file = FOLDER / "crowd.gif"
    run_command(["simulate", "crowd", "--plot", str(file)])
    with Image.open(file) as full:
        duration = 2 * full.info["duration"]
        frames = [frame.convert("RGB") for frame in ImageSequence.Iterator(full)][::2]
    palette = frames[len(frames) // 2].quantize(32, Image.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.NONE) for frame in frames)
    first.save(file, save_all=True, append_images=rest, duration=duration, loop=0, optimize=True)


def main() -> None:
    for name, picture in (("paper_example", "demo.png"), ("jackal", "jackal.png")):
        plot_run(load_config(name), simulate(name, {}), FOLDER / picture)
    draw_sweep("epsilon", "ε", [0.01, 0.1, 0.5], {})
    draw_sweep("cbf.alpha", "α", [1.0, 5.0, 25.0], {"epsilon": 0.1})
    draw_rates([200.0, 60.0, 48.0])
    draw_crowd()


if __name__ == "__main__":
    main()
