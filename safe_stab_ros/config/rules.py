"""Rules that tie several parameters together, and warnings about doubtful settings."""

from collections.abc import Iterator, Mapping
from typing import Any

from safe_stab_ros.config.errors import ConfigError
from safe_stab_ros.config.notation import named, texts_in_force, unused_names
from safe_stab_ros.config.scale import weak_pull
from safe_stab_ros.config.sensor_rules import has_sensors
from safe_stab_ros.config.shapes import MODEL_PARAMETERS
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.laws import Law
from safe_stab_ros.model.dynamics import WheeledBase

MAX_EXPRESSION_TEXT = 50_000  # characters, in all expressions together

_NEED_A_POSITION = (
    "obstacles.circles",
    "obstacles.polygons",
    "keep_in.polygon",
    "keep_in.circle",
    "robot.footprint",
    "scan.enabled",
    "escape",
    "sim.world",
    "sim.plan",
)


def check_together(values: Mapping[str, Any]) -> None:
    """Refuse parameters that are each in range but do not fit together."""
    if values["nominal.source"] == "gain" and values["nominal.gain"] is None:
        raise ConfigError("nominal.source is gain, but nominal.gain is not set")
    if values["sim.range_min"] >= values["sim.range_max"]:
        raise ConfigError("sim.range_min must be below sim.range_max")
    if len(values["model.states"]) < 2:
        for name in _NEED_A_POSITION:
            if values[name]:
                raise ConfigError(f"{name} needs a position, but the model has only one state")
    texts = [*texts_in_force(values), *named(values, "definitions").values()]
    if sum(map(len, texts)) - len(values["clf.expression"] or "") > MAX_EXPRESSION_TEXT:
        raise ConfigError(
            "the model, the definitions and cbf.expressions together are longer than the limit "
            f"of {MAX_EXPRESSION_TEXT:,} characters"
        )


def idle_settings(values: Mapping[str, Any]) -> Iterator[str]:
    """Yield a sentence for each setting that the others leave without effect."""
    model, law = values["model.type"], values["controller"]
    for other, names in MODEL_PARAMETERS.items():
        if other != model and any(values[name] for name in names):
            yield f"{' and '.join(names)} have no effect, because model.type is {model}"
    for name in unused_names(values):
        yield f"{name} has no effect, because no expression uses it"
    if values["clf.expression"] and values["clf.p"]:
        yield "clf.p has no effect, because clf.expression is set"
    if values["nominal.gain"] and values["nominal.source"] != "gain":
        yield "nominal.gain has no effect until nominal.source is gain"
    if Law(law).needs_nominal and values["nominal.source"] == "none":
        yield f"{law} needs a nominal command, but nominal.source is none; set it to gain or topic"
    if values["robot.footprint"] and values["robot.radius"]:
        yield "robot.radius has no effect, because robot.footprint is set; use robot.margin to pad"
    if values["sim.world"] and not values["scan.enabled"]:
        yield "the controller cannot see sim.world, because scan.enabled is false"


def risky_settings(values: Mapping[str, Any], controller: Controller) -> Iterator[str]:
    """Yield a sentence for each setting that is valid, but weakens the robot's safety or pull."""
    alpha, rate = values["cbf.alpha"], values["rate"]
    if alpha > rate and any(len(chain) > 1 for chain in controller.chains):
        yield (
            f"cbf.alpha ({alpha:g}) is above rate ({rate:g}), so a held command may brake too late "
            "for a lifted barrier; lower cbf.alpha or raise rate"
        )
    if doubt := weak_pull(controller):
        yield doubt
    if isinstance(controller.dynamics, WheeledBase):
        if has_sensors(values) and not (values["robot.footprint"] or values["robot.radius"]):
            yield "the base has no body to keep clear; set robot.footprint or robot.radius"
        if not (values["limits.min"] and values["limits.max"]):
            yield "the base's speed is not bounded both ways; set limits.min and limits.max"


def check_drivable(config: Mapping[str, Any], controller: Controller) -> None:
    """Refuse what may be simulated and analysed, but must not drive a robot."""
    from safe_stab_ros.analysis.sampling import held_loop_fault

    if not (controller.law.is_safe or config["allow_unsafe"]):
        raise ConfigError(
            f"controller {controller.law.name} can drive through obstacles; choose safety_qp, or "
            "set allow_unsafe to true"
        )
    if fault := held_loop_fault(controller):
        raise ConfigError(fault)
