"""Short ways to declare a parameter."""

import math
from functools import partial

from safe_stab_ros.config.parameter import LARGEST, Kind, Parameter

MAX_STATES = 500
MAX_CIRCLES = 100_000
TINY = 1 / LARGEST
HOUR = 3600.0
CIRCLE = ("x", "y", "radius")

positive = partial(Parameter, kind=Kind.NUMBER, minimum=TINY, maximum=LARGEST)
length = partial(Parameter, kind=Kind.NUMBER, unit="m", minimum=0.0, maximum=1e6)
seconds = partial(Parameter, kind=Kind.NUMBER, unit="s", minimum=0.0, maximum=HOUR)
timeout = partial(seconds, default=0.5, minimum=0.001)
flag = partial(Parameter, kind=Kind.FLAG, default=False)
choice = partial(Parameter, kind=Kind.CHOICE)
vector = partial(Parameter, kind=Kind.NUMBERS, most=MAX_STATES)
matrix = partial(Parameter, kind=Kind.MATRIX, most=MAX_STATES**2)
bound = partial(vector, minimum=-math.inf, maximum=math.inf)
