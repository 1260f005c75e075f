"""Things that move."""

from safe_stab_ros.config.declared.kinds import flag

# fmt: off
PARAMETERS = (
    flag("tracking.enabled", description="A mobile base follows what moves in its scans and "
         "clouds, and allows for where it is going. With a goal or a plan it also steers round "
         "people, and gives way where only one fits."),
)
# fmt: on
