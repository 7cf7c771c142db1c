"""The estimators. They see the log and what the navigator believes, never the truth."""

from lblnav.estimation.registry import Estimators, estimate, needs_compiling

__all__ = ["Estimators", "estimate", "needs_compiling"]
