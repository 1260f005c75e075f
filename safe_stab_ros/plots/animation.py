"""A run as an animated GIF."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb, to_rgba
from PIL import Image

from safe_stab_ros.model.arrays import as_pairs
from safe_stab_ros.plots import parts, scene
from safe_stab_ros.sim.playback import Playback

FRAME_TIME = 0.08  # [s]; a GIF counts in hundredths
LAST_FRAME_TIME = 1.5  # [s] before it starts again
SHORTEST, LONGEST = 4.0, 20.0  # [s] of film; other runs are slowed down or sped up
BARRIER_POINTS = 40  # along each axis, for barriers that must be sampled anew in every frame
WIDTH, DPI = 8.0, 100  # [in]


def animate(playback: Playback, names: list[str], title: str, path: str | Path) -> None:
    """Write the first two states' plane over time. One state alone is drawn against the time."""
    duration = float(playback.times[-1])
    film = min(max(duration, SHORTEST), LONGEST)
    moments = np.linspace(0.0, duration, math.ceil(film / FRAME_TIME) + 1)
    rows = np.minimum(np.searchsorted(playback.times, moments), len(playback.times) - 1)
    pace = "" if film == duration else f"  (×{duration / film:.2g})"
    first, *rest = _frames(playback, names, title, rows, pace)
    milliseconds = [1000 * FRAME_TIME] * len(rest) + [1000 * LAST_FRAME_TIME]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=milliseconds, loop=0)


def _frames(
    playback: Playback, names: list[str], title: str, rows: np.ndarray, pace: str
) -> Iterator[Image.Image]:
    """Draw what stands still once, and for each frame only what moves."""
    axes = _stage(playback, names)
    figure = axes.get_figure()
    assert figure is not None
    figure.suptitle(title, color=parts.INK, fontsize=11)
    actors = _Actors(axes, playback)
    parts.add_legend(axes, columns=8)
    canvas = FigureCanvasAgg(figure)  # type: ignore[arg-type]
    canvas.draw()
    background, palette = canvas.copy_from_bbox(figure.bbox), _palette()
    for row in rows:
        canvas.restore_region(background)
        for artist in actors.at(row, pace):
            axes.draw_artist(artist)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3].copy())
        yield picture.quantize(palette=palette, dither=0)  # type: ignore[arg-type]


def _stage(playback: Playback, names: list[str]) -> Axes:
    run = playback.runs[0]
    one_scale = run.n > 1 and scene.is_map(playback)
    extent = scene.extent(playback) if run.n > 1 else np.column_stack([run.times, run.states])
    width, height = np.ptp(extent, axis=0)
    shape = min(max(height / max(width, 1e-9), 0.4), 0.8) if one_scale else 0.55
    figure = parts.new_figure(WIDTH, 1.1 + 0.92 * WIDTH * shape)
    figure.set_dpi(DPI)
    axes = figure.add_subplot()
    parts.style(axes, *(names[:2] if run.n > 1 else ["time [s]", names[0]]))
    parts.frame(axes, extent, one_scale)
    axes.set_aspect("equal" if one_scale else "auto")
    if run.n > 1:
        scene.draw_world(axes, playback)
    return axes


class _Actors:
    """What moves in the picture."""

    def __init__(self, axes: Axes, playback: Playback) -> None:
        self._playback, self._axes = playback, axes
        first = playback.simulations[0].controller
        self._barriers = [h for h in first.barriers if h.timed and first.dynamics.n == 2]
        colours = [scene.colour_of(robot) for robot in range(len(playback.runs))]
        self._walkers = PolyCollection([], facecolor=to_rgba(scene.WALKER, 0.5))
        faces = [to_rgba(colour, 0.5) for colour in colours]
        self._bodies = PolyCollection([], facecolor=faces, edgecolor=colours)
        for collection in (self._walkers, self._bodies):
            axes.add_collection(collection, autolim=False)
        self._paths = [
            axes.plot([], [], color=colour, marker="o", markersize=4, markevery=[-1])[0]
            for colour in colours
        ]
        for name, colour in list(zip(playback.names, colours))[: len(scene.ROBOT_COLOURS)]:
            axes.plot([], [], color=colour, label=name or "path")
        if len(playback.tracks):
            axes.plot(
                [], [], "o", color=scene.WALKER, alpha=0.6, label="moving, seen by lidar only"
            )
        # In a fleet, the returns of every lidar would hide the robots.
        self._shows_scan = len(colours) == 1 and bool(playback.simulations[0].lidars)
        if self._shows_scan:
            axes.plot([], [], ".", color=parts.RED, label="lidar returns")
        (self._returns,) = axes.plot([], [], ".", color=parts.RED, markersize=2.0)
        (self._crashes,) = axes.plot([], [], "X", color=parts.RED, markersize=12)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 2.0}
        self._clock = axes.text(0.015, 0.02, "", transform=axes.transAxes, fontsize=9, bbox=box)
        self._all = [self._walkers, self._returns, *self._paths, self._bodies, self._crashes]
        for artist in (*self._all, self._clock):
            artist.set_animated(True)

    def at(self, row: int, pace: str) -> list[Artist]:
        playback, outlines, crashes = self._playback, [], []
        time = playback.times[row]
        playback.go_to(row)
        for index, (run, line) in enumerate(zip(playback.runs, self._paths)):
            shown = run.times <= time
            places = run.states[:, :2] if run.n > 1 else np.column_stack([run.times, run.states])
            line.set_data(*places[shown].T)
            robot = playback.simulations[index].controller.robot
            outlines.append(scene.outline(robot, playback.traffic.bodies[index].poses[-1]))
            if run.collision_index is not None and shown[run.collision_index]:
                crashes.append(places[run.collision_index])
        self._bodies.set_verts(outlines)
        self._walkers.set_verts(scene.walkers(playback, time))
        self._crashes.set_data(*np.reshape(crashes, (-1, 2)).T)
        if self._shows_scan:
            self._returns.set_data(*as_pairs(playback.returns(0)).T)
        self._clock.set_text(f"{time:.{1 if playback.times[-1] > SHORTEST else 3}f} s{pace}")
        return [*self._unsafe(time), *self._all, self._clock]

    def _unsafe(self, time: float) -> list[Artist]:
        """Return the shading of the barriers that change with time."""
        if not self._barriers:
            return []
        barriers = [barrier.at(time) for barrier in self._barriers]
        x, y, h = parts.sample_barriers(self._axes, barriers, BARRIER_POINTS)
        before = set(self._axes.collections)
        if (h < 0.0).any():
            self._axes.contourf(x, y, h, [-np.inf, 0.0], colors=[parts.OBSTACLE], alpha=0.5)
        return [shading for shading in self._axes.collections if shading not in before]


def _palette() -> Image.Image:
    """Return each ink in a few strengths. One small palette for all frames keeps the file small."""
    inks = [*scene.ROBOT_COLOURS, parts.INK, parts.HIDDEN, parts.OBSTACLE, "black"]
    tints = [
        1.0 - share * (1.0 - np.array(to_rgb(ink)))
        for ink in inks
        for share in (1, 0.75, 0.5, 0.25)
    ]
    plain = [to_rgb(colour) for colour in ("white", parts.GRID, scene.UNKNOWN_GROUND)]
    colours = np.round(255.0 * np.array([*plain, *tints])).astype(np.uint8)
    palette = Image.new("P", (1, 1))
    palette.putpalette(colours.tobytes())
    return palette
