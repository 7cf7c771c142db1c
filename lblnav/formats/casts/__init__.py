"""Sound-speed casts, as instruments write them.

A reader turns the lines of its format into `Readings`. `seawater` makes depths and speeds of
them, `screening` finds those that are not of the sea, and `cast` makes a profile of the rest.
A new format is one reader and one row of `dialects.FORMATS`.
"""

from lblnav.formats.casts.cast import Cast, read_cast

__all__ = ["Cast", "read_cast"]
