"""The estimators. They see the log and what the navigator believes, never the truth."""

from lblnav.estimation.registry import Estimators, compile_ahead, estimate, needs_compiling

__all__ = ["Estimators", "compile_ahead", "estimate", "needs_compiling"]
