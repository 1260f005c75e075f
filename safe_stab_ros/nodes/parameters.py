"""The schema as ROS parameters."""

from array import array
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.parameter import Parameter as RosParameter

from safe_stab_ros.config import Kind
from safe_stab_ros.config.schema import lookup

_NUMBERS = (Kind.NUMBERS, Kind.MATRIX)
_TEXTS = (Kind.NAMES, Kind.EXPRESSIONS, Kind.POLYGONS)


def describe(name: str, frozen: bool) -> ParameterDescriptor:
    """Return a descriptor. Its typing is dynamic, so that `1` is as good as `1.0`."""
    parameter = lookup(name)
    unit = f" [{parameter.unit}]" if parameter.unit else ""
    descriptor = ParameterDescriptor(
        name=name,
        description=parameter.description + unit,
        read_only=frozen or parameter.read_only,
        dynamic_typing=True,
    )
    low, high = parameter.minimum, parameter.maximum
    if parameter.choices:
        descriptor.additional_constraints = "one of " + ", ".join(parameter.choices)
    elif low is None or high is None:
        pass
    elif parameter.kind is Kind.NUMBER:
        descriptor.floating_point_range = [
            FloatingPointRange(from_value=float(low), to_value=float(high))
        ]
    elif parameter.kind is Kind.INTEGER:
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
    return descriptor


def to_ros(name: str, value: Any) -> RosParameter:
    """Return a resolved value for ROS. Unset is empty, since None would undeclare it."""
    kind = lookup(name).kind
    if kind in _NUMBERS:
        return RosParameter(name, RosParameter.Type.DOUBLE_ARRAY, [float(v) for v in value or ()])
    if kind in _TEXTS:
        return RosParameter(name, RosParameter.Type.STRING_ARRAY, list(value or ()))
    return RosParameter(name, value="" if value is None else value)


def from_ros(parameter: RosParameter) -> Any:
    value = parameter.value
    return list(value) if isinstance(value, array | tuple) else value
