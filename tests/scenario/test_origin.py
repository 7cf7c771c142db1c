"""The frame against geometry in Earth-centred axes, which owes nothing to pyproj.

Run this file to print the table of docs/coordinates.md.
"""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lblnav.scenario import Origin

A_M, FLATTENING = 6378137.0, 1 / 298.257223563  # WGS 84
E2 = FLATTENING * (2 - FLATTENING)
PLACES = [(0, 0), (35, -70.67), (-17, 179.999), (60, -180), (89.99, 40), (90, 0), (-90, 120)]


def up(latitude_deg, longitude_deg):
    lat, lon = np.radians([latitude_deg, longitude_deg])
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def centred_m(latitude_deg, longitude_deg, depth_m=0.0):
    normal = up(latitude_deg, longitude_deg)
    radius_m = A_M / np.sqrt(1 - E2 * normal[..., 2:] ** 2)
    return radius_m * normal * [1, 1, 1 - E2] - depth_m * normal


def geodesic_end_m(latitude_deg, longitude_deg, bearing, distance_m):
    """Follow a curve that bends only along the ellipsoid's normal."""
    east = up(0, longitude_deg + 90)
    north = np.cross(up(latitude_deg, longitude_deg), east)
    shape = np.array([1, 1, 1 / (1 - E2)])

    def slope(_, state):
        normal, along = shape * state[:3], state[3:]
        return [*along, *(-normal * (shape @ along**2) / (normal @ normal))]

    along = np.sin(bearing) * east + np.cos(bearing) * north
    start = [*centred_m(latitude_deg, longitude_deg), *along]
    return solve_ivp(slope, (0, distance_m), start, "DOP853", rtol=1e-13, atol=1e-12).y[:3, -1]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("distance_m", [1, 3e3, 1e5])
def test_distance_and_bearing_are_those_of_the_geodesic(place, distance_m):
    origin = Origin(latitude_deg=place[0], longitude_deg=place[1])
    for bearing in np.radians([0, 50, 90, 180, 260]):
        position_m = [distance_m * np.sin(bearing), distance_m * np.cos(bearing), 70]
        angles_deg = origin.to_geographic(position_m)
        end_m = geodesic_end_m(*place, bearing, distance_m)
        assert np.linalg.norm(centred_m(*angles_deg) - end_m) < 1e-6
        assert origin.to_local(*angles_deg, 70) == pytest.approx(position_m, abs=1e-6)
        assert abs(angles_deg[1]) <= 180


@pytest.mark.parametrize("shape", [(0,), (1,), (2, 4)])
def test_shapes_and_gaps_are_kept(shape):
    origin = Origin(latitude_deg=10, longitude_deg=20, scale_depth_m=3000)
    position_m = np.random.default_rng(1).normal(0, 1e3, (*shape, 3))
    position_m[1:] = np.nan
    back_m = origin.to_local(*origin.to_geographic(position_m), position_m[..., 2])
    np.testing.assert_allclose(back_m, position_m, atol=1e-6, strict=True)


def range_error_m(away_m, span_m, depths_m, scale_depth_m):
    """The worst, over places and bearings, of the frame's range less the straight line's."""
    turn = np.radians(np.arange(0, 360, 15))
    ring = np.stack([np.sin(turn), np.cos(turn)], -1)
    ends_m = [away_m * ring[:, None] + side * span_m / 2 * ring for side in (-1, 1)]
    errors_m = []
    for latitude_deg, longitude_deg in PLACES:
        origin = Origin(
            latitude_deg=latitude_deg, longitude_deg=longitude_deg, scale_depth_m=scale_depth_m
        )
        first, second = (
            centred_m(*origin.to_geographic(end_m), depth_m)
            for end_m, depth_m in zip(ends_m, depths_m, strict=True)
        )
        flat_m = np.hypot(span_m, depths_m[1] - depths_m[0])
        errors_m.append(abs(flat_m - np.linalg.norm(first - second, axis=-1)).max())
    return max(errors_m)


def table_rows():
    cases = [((0, 0), 0), ((50, 100), 0), ((0, 4000), 0), ((0, 4000), 2000)]
    for depths_m, scale_m in [*cases, ((3950, 4000), 0), ((3950, 4000), 3975)]:
        spans_km = [(0, 1), (10, 1), (100, 1), (0, 5), (0, 10)]
        errors_m = [range_error_m(1e3 * a, 1e3 * s, depths_m, scale_m) for a, s in spans_km]
        cells = [f"{depths_m[0]}, {depths_m[1]}", str(scale_m), *(f"{x:.3f}" for x in errors_m)]
        yield f"| {' | '.join(cells)} |"


def test_the_page_states_the_measured_errors():
    page = (Path(__file__).parents[2] / "docs" / "coordinates.md").read_text("utf-8")
    assert "\n".join(table_rows()) in page


if __name__ == "__main__":
    print("\n".join(table_rows()))
