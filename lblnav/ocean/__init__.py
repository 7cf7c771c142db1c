"""Sound in the sea: sound-speed profiles, the rays through them, and the link budget."""

from lblnav.ocean.profile import Profile
from lblnav.ocean.shapes import gradient, munk, thermocline

__all__ = ["Profile", "gradient", "munk", "thermocline"]
