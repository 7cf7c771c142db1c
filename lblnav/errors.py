"""What lblnav raises and warns of."""


class InputError(ValueError):
    """Bad input. The message names the file, the place in it and the cure."""


class InputWarning(UserWarning):
    """Input that was usable, but only after a repair or an assumption that the user should know."""
