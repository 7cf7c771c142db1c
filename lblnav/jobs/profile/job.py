"""Storing a cast."""

from pathlib import Path

from lblnav.formats.claims import claiming
from lblnav.jobs.profile.result import CastResult
from lblnav.jobs.stored import fill, suffix_of


def store(cast: CastResult, source: Path, out: Path, plots: bool) -> Path:
    """Write the folder of a cast that was read from `source`, and give that folder."""
    name = source.stem.lstrip(".") or "cast"  # a results folder is never hidden
    with claiming(cast.kind, out, name, suffix_of(cast.kind), source) as claim:
        fill(claim.draft, cast, None, plots)
    return claim.folder
