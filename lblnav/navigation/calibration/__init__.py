"""Calibration: the ship's track is known, and the beacons' positions are sought.

`survey` gathers the measurements, `adjustment` fits them, and `solve` leads from a poor start to
the answer, with `sound_speed`, `uncertainty` and `mirrors` for its three harder questions.
"""
