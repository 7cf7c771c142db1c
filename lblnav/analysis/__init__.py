"""Judging tracks: their accuracy, and the result of a run."""
