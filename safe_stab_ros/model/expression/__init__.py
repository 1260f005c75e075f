"""Systems written as text. Importing this package loads SymPy."""

from safe_stab_ros.model.expression.parser import state_symbols
from safe_stab_ros.model.expression.system import (
    ExpressionBarrier,
    ExpressionDynamics,
    ExpressionLyapunov,
)

__all__ = ["ExpressionBarrier", "ExpressionDynamics", "ExpressionLyapunov", "state_symbols"]
