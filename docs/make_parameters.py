"""Writes parameters.md from the schema. `make docs` runs it, and a test keeps the page current."""

import json
from pathlib import Path

from safe_stab_ros.config import Kind, Parameter
from safe_stab_ros.config.schema import DECLARED

HEAD = """\
# Parameters

<!-- Written by make_parameters.py from the schema: edit the schema, then run `make docs`. -->

The two nodes, `safe-stab` and `load_controller` all take these parameters. The
[reference](reference.md) describes the file format, and `safe-stab check CONFIG` prints every
value as resolved. A **live** parameter can be changed with `ros2 param set` while the robot
moves; the others are read-only in a running node. The model has n states and m inputs.
NAME stands for a name of your choosing.

| type | written as |
|---|---|
| numbers | `[0.0, 4.0, 2.0]` |
| matrix | row by row, `[1.0, 0.0, 0.0, 1.0]` |
| polygon | a string, as Nav2 writes a footprint: `"[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]"` |
| expression | a string in the states' names, `"1 - x1^2"`; see [your own system](own-system.md) |
| names, polygons, expressions | a list of strings |
"""

# Each heading stands before this parameter.
HEADINGS = {
    "model.type": "Model",
    "goal": "Goal",
    "clf.p": "Lyapunov function and barriers",
    "obstacles.circles": "Obstacles",
    "controller": "Feedback law",
    "escape": "Robot",
    "scan.enabled": "Lidar",
    "sensors.names": "More sensors",
    "rate": "The node",
    "sim.start": "Simulation",
}
COLUMNS = "| name | type and range | default | live | meaning |\n|---|---|---|---|---|"


def page() -> str:
    lines = [HEAD.rstrip()]
    for parameter in DECLARED:
        if parameter.name in HEADINGS:
            lines.append(f"\n## {HEADINGS[parameter.name]}\n\n{COLUMNS}")
        cells = (
            f"`{parameter.name}`",
            type_and_range(parameter),
            "unset" if parameter.default in (None, ()) else written(parameter.default),
            "" if parameter.read_only else "yes",
            parameter.description.replace("*", r"\*"),
        )
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def type_and_range(parameter: Parameter) -> str:
    if parameter.kind is Kind.CHOICE:
        return ", ".join(map(written, parameter.choices))
    text = parameter.kind.value + (f" [{parameter.unit}]" if parameter.unit else "")
    if parameter.minimum is not None:
        style = "," if parameter.kind is Kind.INTEGER else "g"
        text += f", {parameter.minimum:{style}} to {parameter.maximum:{style}}"
    return text


def written(value: object) -> str:
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


if __name__ == "__main__":
    Path(__file__).with_name("parameters.md").write_text(page(), encoding="utf-8")
