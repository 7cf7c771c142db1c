"""What stands under each figure, by the kind of result and the name of the figure's file."""

CAPTIONS = {
    "run": {
        "trajectory": "The tracks and the beacons, seen from above.",
        "trajectory-3d": "The tracks and the beacons in three dimensions.",
        "depth": "Depth over time.",
        "error": "Each estimator over time, with the uncertainty that it states.",
        "distribution": "The share of the horizontal errors that lie within each distance.",
        "residuals": "Measured less expected range for each beacon, with rejected replies marked.",
        "timeline": "When each beacon was pinged, and what became of its replies.",
    },
    "study": {
        "sweep": "Horizontal RMS error, with its 95 % confidence interval.",
        "distribution": "The share of all horizontal errors that lie within each distance.",
        "rms": "Horizontal RMS error across the runs, over time.",
        "nees": "NEES across the runs. An honest estimator stays near 1; above is overconfident.",
    },
    "plan": {
        "map": "What a single fix can achieve at each place.",
        "path": "The expected error along the path.",
        "budget": "Where the error comes from, and the cost of losing each beacon.",
    },
    "calibration": {
        "survey": "The ship's track and the beacons, seen from above.",
        "beacons": "Each beacon's solved position, with its uncertainty.",
        "residuals": "What the fit leaves of each reply, over time.",
        "residuals-bearing": "The residuals by bearing. A pattern points to a systematic error.",
        "sound-speed": "The correction to the believed sound speed.",
    },
}


def caption(kind: str, stem: str) -> str:
    """A figure that is not listed is named after its file."""
    words = stem.replace("-", " ").replace("_", " ")
    return CAPTIONS[kind].get(stem, f"{words[:1].upper()}{words[1:]}.")
