"""From a scenario to the log of a dive: an exact timeline first, and then noise drawn on it."""

from lblnav.simulation.simulator import Simulator

__all__ = ["Simulator"]
