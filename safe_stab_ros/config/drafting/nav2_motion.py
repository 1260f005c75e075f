"""How a robot may move, by its Nav2 parameters."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from safe_stab_ros.config.drafting.defaults import TO_MEASURE
from safe_stab_ros.config.drafting.draft import Draft, Rank
from safe_stab_ros.config.drafting.nav2_file import Node
from safe_stab_ros.config.errors import ConfigError

# What DWB, TEB, MPPI, regulated pure pursuit and the graceful controller call each figure.
FASTEST = {
    "vx": ("max_vel_x", "vx_max", "desired_linear_vel", "max_linear_vel", "v_linear_max"),
    "vy": ("max_vel_y", "vy_max"),
    "w": ("max_vel_theta", "wz_max", "max_angular_vel", "v_angular_max"),
}
TURN_ON_THE_SPOT = ("rotate_to_heading_angular_vel",)
BACKWARD = ("min_vel_x", "vx_min", "min_linear_vel", "max_vel_x_backwards")
ACCELERATION = {
    "vx": ("acc_lim_x", "decel_lim_x", "ax_max", "ax_min", "max_linear_accel", "max_linear_decel"),
    "vy": ("acc_lim_y", "decel_lim_y", "ay_max", "ay_min"),
    "w": ("acc_lim_theta", "decel_lim_theta", "az_max", "max_angular_accel", "max_angular_decel"),
}
BACK_UP = 0.15  # [m/s] at which the default behaviour tree backs up
# [m/s^2, rad/s^2] Files often say 10 or more to switch the ramp off. Few bases beat these.
BELIEVED = {"vx": 3.0, "vy": 3.0, "w": 6.0}


class _Found(NamedTuple):
    value: float
    where: str


def take_motion(draft: Draft, nodes: Mapping[str, Node]) -> None:
    """Set the model, the limits and the acceleration.

    The velocity smoother comes last before the filter, so its figures beat the controller's.
    """
    smoother, controller = nodes["velocity_smoother"], nodes["controller_server"]
    upper, lower = _triple(smoother, "max_velocity"), _triple(smoother, "min_velocity")
    planned = {axis: max(_find(controller, keys), default=None) for axis, keys in FASTEST.items()}
    planned["w"] = planned["w"] or max(_find(controller, TURN_ON_THE_SPOT), default=None)
    _take_model(draft, controller, upper.get("vy"), planned)
    for axis in draft.axes:
        fastest, plan = upper.get(axis), planned[axis]
        if fastest and plan and fastest.value != plan.value:
            draft.ignore(f"{plan.where}, {plan.value:g}: the velocity smoother has the last word")
        fastest = fastest or plan
        if fastest and fastest.value > 0.0:
            draft.set_axis("limits.max", axis, fastest.value, Rank.DECLARED, fastest.where)
            slowest = lower.get(axis) or fastest
            if axis == "vx" and not upper and not lower:
                slowest = _backward(nodes, fastest)
            draft.set_axis("limits.min", axis, -slowest.value, Rank.DECLARED, slowest.where)
        _take_acceleration(draft, axis, smoother, controller)


def _take_model(
    draft: Draft, controller: Node, smoothed: _Found | None, planned: Mapping[str, _Found | None]
) -> None:
    sideways = planned["vy"]
    # MPPI has a vy_max whatever its model.
    models = {key: controller.text(key) or "" for key in _keys(controller, ["motion_model"])}
    for key, name in models.items():
        kind = (controller.text(f"{key.rpartition('.')[0]}.{name}.plugin") or name).lower()
        if "ackermann" in kind:
            draft.ignore(
                f"{controller.where(key)}: a car is filtered as a unicycle that is only slowed"
            )
        if "omni" in kind:
            sideways = _Found(1.0, controller.where(key))
            break
        sideways = _Found(0.0, controller.where(key))
    if not models and sideways and "vy_max" in sideways.where:
        sideways = _Found(0.0, "MPPI's default motion_model")
    if verdicts := [each for each in (smoothed, sideways) if each]:
        verdict = min(verdicts)
        kind = "holonomic" if verdict.value > 0.0 else "unicycle"
        draft.set("model.type", kind, Rank.DECLARED, verdict.where)
    elif ahead := planned["vx"]:
        draft.set(
            "model.type", "unicycle", Rank.DECLARED, f"no sideways speed beside {ahead.where}"
        )


def _backward(nodes: Mapping[str, Node], fastest: _Found) -> _Found:
    """Return the speed in reverse. A controller that never reverses leaves that to a recovery."""
    controller = nodes["controller_server"]
    options = [
        _Found(abs(value) if value < 0.0 or "backwards" in key else 0.0, controller.where(key))
        for key in _keys(controller, BACKWARD)
        if (value := controller.number(key)) is not None
    ]
    for key in _keys(controller, ["allow_reversing", "allow_backward"]):
        if controller.flag(key):
            options.append(_Found(fastest.value, controller.where(key)))
    recovery = _Found(min(BACK_UP, fastest.value), "the speed of Nav2's recovery by backing up")
    return max([*options, recovery])


def _take_acceleration(draft: Draft, axis: str, smoother: Node, controller: Node) -> None:
    smoothed = [_triple(smoother, key).get(axis) for key in ("max_accel", "max_decel")]
    for options in (smoothed, _find(controller, ACCELERATION[axis])):
        if usable := [each for each in options if each and each.value > 0.0]:
            value, where = min(usable)
            if value > BELIEVED[axis]:
                value, where = BELIEVED[axis], f"{where} says {value:g}, which few bases can do"
            source = f"{where}. That is a setting, and the base may be slower; {TO_MEASURE}"
            draft.set_axis("robot.acceleration", axis, value, Rank.DECLARED, source, is_sure=False)
            return


def _triple(smoother: Node, key: str) -> dict[str, _Found]:
    """Return the size of each entry of one of the smoother's lists, by axis."""
    values = smoother.numbers(key)
    if values is None:
        return {}
    if len(values) not in (3, 6):
        raise ConfigError(
            f"{smoother.where(key)} needs 3 numbers (x, y, yaw), but has {len(values)}"
        )
    sizes = {"vx": values[0], "vy": values[1], "w": values[-1]}
    return {axis: _Found(abs(value), smoother.where(key)) for axis, value in sizes.items()}


def _find(controller: Node, names: Iterable[str]) -> list[_Found]:
    numbers = {key: controller.number(key) for key in _keys(controller, names)}
    return [_Found(abs(n), controller.where(key)) for key, n in numbers.items() if n is not None]


def _keys(controller: Node, names: Iterable[str]) -> list[str]:
    """Return the keys of these names in each plugin that is in use, or in the one that it wraps."""
    plugins = controller.names("controller_plugins") or ["FollowPath"]
    prefixes = [f"{plugin}.{inner}" for plugin in plugins for inner in ("", "primary_controller.")]
    keys = [prefix + name for name in names for prefix in prefixes]
    return [key for key in keys if key in controller.entries]
