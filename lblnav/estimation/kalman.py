"""The two steps of a Kalman filter.

x is the state (n), P its covariance (n, n) and H one measurement's gradient (n). Their rows are
padded with zeros to whole `LANES`. See Bar-Shalom, Li and Kirubarajan, Estimation with
Applications to Tracking and Navigation, chapters 5 and 10.
"""

from lblnav._jit import Record, inline, step
from lblnav._simd import LANES, load, plus, plus_product, store, total, zeros
from lblnav.models.contract import CARRIED, INERTIAL
from lblnav.models.model import linearise
from lblnav.records import Floats

JOSEPH_FROM = 1e4  # S / R at which the short form of the update has lost four digits
SPARSE_FROM = 32  # states, from which on it pays to skip the zeros of a gradient


@inline
def shear(P: Floats, n: int, to: int, origin: int, factor: float) -> None:
    """P ← F P F', where F adds `factor` times one state to another, or to itself."""
    corner = P[to, to] + factor * (2 * P[to, origin] + factor * P[origin, origin])
    for j in range(n):
        P[to, j] = P[j, to] = P[to, j] + factor * P[origin, j]
    P[to, to] = corner


@step
def _carry_densely(x: Floats, P: Floats, n: int, transition: Record) -> None:
    columns, new = transition.columns, transition.work
    for k in range(n + CARRIED):  # P F' row by row, and then F times that
        row = P[k] if k < n else P[:, k - n]
        for i in range(CARRIED):
            new[i] = 0.0
        for j in range(INERTIAL):
            for i in range(CARRIED):
                new[i] += columns[j, i] * row[j]
        for i in range(CARRIED):
            row[i] = new[i]
    for i in range(CARRIED):
        x[i] = transition.moved[i]
        for j in range(i, n):
            P[i, j] = P[j, i]


@step
def carry_back_densely(N: Floats, n: int, transition: Record) -> None:
    """N ← F'N F, and r ← F'r for the row r that follows N."""
    columns, old = transition.columns, transition.work
    for k in range(n + 1 + INERTIAL):
        row = N[k] if k <= n else N[:, k - n - 1]
        for i in range(CARRIED):
            old[i], row[i] = row[i], 0.0
        for j in range(INERTIAL):
            for i in range(CARRIED):
                row[j] += columns[j, i] * old[i]
    for i in range(INERTIAL):
        for j in range(i, n):
            N[i, j] = N[j, i]


@inline
def predict(x: Floats, P: Floats, n: int, transition: Record) -> None:
    """x ← F x and P ← F P F' + Q."""
    if n >= INERTIAL and transition.dense:
        _carry_densely(x, P, n, transition)
    for c in range(transition.carries):
        entry = transition.carry[c]
        x[entry.to] += entry.factor * (x[entry.origin] - entry.rest)
        shear(P, n, entry.to, entry.origin, entry.factor)
    for c in range(transition.noises):
        noise = transition.noise[c]
        P[noise.i, noise.j] = P[noise.j, noise.i] = P[noise.i, noise.j] + noise.covariance


@inline
def project(P: Floats, H: Floats, PH: Floats, n: int) -> float:
    """PH ← P H'. Returns H P H', the variance of the predicted measurement."""
    for j in range(0, n, LANES):
        even = odd = zeros()  # two sums, as each addition waits for the last
        for i in range(0, n - 1, 2):
            if n < SPARSE_FROM or H[i] or H[i + 1]:
                even, odd = plus(even, H[i], load(P[i], j)), plus(odd, H[i + 1], load(P[i + 1], j))
        if n % 2:
            even = plus(even, H[n - 1], load(P[n - 1], j))
        store(PH, j, plus(even, 1.0, odd))
    return max(inner(H, PH, n), 0.0)


@inline
def inner(a: Floats, b: Floats, n: int) -> float:
    """The inner product of two rows."""
    sums = zeros()
    for j in range(0, n, LANES):
        sums = plus_product(sums, load(a, j), load(b, j))
    return total(sums)


@inline
def innovate(
    model: Record, event: Record, about: Record, x: Floats, n: int, noise: float, doubt_m2: float
) -> tuple[float, float]:
    """Linearise a measurement. Returns its innovation at x, and its variance R.

    `noise` multiplies the stated variance. `about.x` may be `doubt_m2` from the truth, which makes
    a curved measurement less certain, as in a second-order filter.
    """
    linearise(model, event, about)
    moved = zeros()
    for j in range(0, n, LANES):
        moved = plus_product(moved, load(about.H, j), plus(load(x, j), -1.0, load(about.x, j)))
    innovation = about.residual - total(moved)
    return innovation, noise * event.variance + about.variance + bend_m2(about, doubt_m2)


@inline
def bend_m2(about: Record, doubt_m2: float) -> float:
    return min((about.curvature * doubt_m2) ** 2, doubt_m2) / 2


@step
def site_doubt_m2(P: Floats, site: int) -> float:
    """The mean squared error of a site, or of the way from it to the vehicle if that is less."""
    own = way = 0.0
    for i in range(3):
        own, way = own + P[site + i, site + i], way + P[i, i] - 2 * P[i, site + i]
    return max(own + min(way, 0.0), 0.0)


@inline
def correct(
    x: Floats, P: Floats, H: Floats, PH: Floats, n: int, innovation: float, S: float, R: float
) -> None:
    """Take in one measurement of variance R, whose innovation has the variance S.

    Joseph's form (I - K H) P (I - K H)' + K R K' is the short form A = P - K H P, plus a term
    (K R - A H') K' that is zero but for rounding. It is added where rounding could matter.
    """
    per_S = 1 / S
    for j in range(0, n, LANES):
        column = load(PH, j)
        store(x, j, plus(load(x, j), innovation * per_S, column))
        for i in range(n):
            store(P[i], j, plus(load(P[i], j), -per_S, plus(zeros(), PH[i], column)))
    if S > JOSEPH_FROM * R:
        _add_joseph_term(P, H, PH, n, per_S, R)


@step
def _add_joseph_term(P: Floats, H: Floats, PH: Floats, n: int, per_S: float, R: float) -> None:
    for i in range(n):
        lost = PH[i] * per_S * R
        for j in range(n):
            lost -= P[i, j] * H[j]
        for j in range(n):
            P[i, j] += lost * PH[j] * per_S
    for i in range(n):
        for j in range(i):
            P[i, j] = P[j, i] = (P[i, j] + P[j, i]) / 2


@inline
def copy_row(row: Floats, to: Floats, n: int) -> None:
    for j in range(0, n, LANES):
        store(to, j, load(row, j))


@inline
def spread_m2(P: Floats) -> float:
    """The mean squared distance from the estimated position to the true one."""
    return P[0, 0] + P[1, 1] + P[2, 2]
