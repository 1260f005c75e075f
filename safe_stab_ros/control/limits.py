"""`Limits` was released under this module's name."""

from safe_stab_ros.model.limits import Limits

__all__ = ["Limits"]
