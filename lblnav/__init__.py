"""Simulate, replay and judge underwater long-baseline (LBL) acoustic navigation."""

__version__ = "0.1.0"
