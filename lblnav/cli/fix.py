"""`lblnav fix`."""

from functools import partial
from typing import Annotated, Any, Literal

import typer

import lblnav
from lblnav.cli.messages import say
from lblnav.cli.options import LARGEST, Scenario, Shared, option, position, showing_results

Solver = Literal["gauss-newton", "levenberg-marquardt"]


def _not_negative(value: float | None) -> float | None:
    if value is not None and not 0 <= value <= LARGEST:
        raise typer.BadParameter(f"{value} is not a finite number from 0 to {LARGEST:g}.")
    return value


def _size(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, callback=_not_negative, help=text)


_START = option("--start", "E,N,D", "The first guess. The default is amid the beacons.")
_CYCLE = option("--cycle", "N", "From 0. The default is the first with enough replies.")
_NOISE = _size("METRES", "The sigma of every range, in place of the scenario's.")
_RESIDUAL = _size("METRES", "Stop when the residuals' norm is under this. 0 is off.")
_STEP = _size("SHARE", "Stop when the step is under this share of each coordinate. 0 is off.")
_COST = _size("SHARE", "Stop when the cost changes by less than this share. 0 is off.")
_MOST = typer.Option(metavar="N", min=1, max=10_000, help="Give up after this many steps.")
_BASIN = typer.Option("--basin", help="Also map which starts converge, and to where.")


def fix(
    scenario: Scenario,
    shared: Shared,
    start: Annotated[str | None, _START] = None,
    cycle: Annotated[int | None, _CYCLE] = None,
    solver: Annotated[Solver, typer.Option(help="How to step.")] = "gauss-newton",
    noise: Annotated[float | None, _NOISE] = None,
    residual_tolerance: Annotated[float, _RESIDUAL] = 1e-3,
    step_tolerance: Annotated[float, _STEP] = 1e-10,
    cost_tolerance: Annotated[float, _COST] = 0.0,
    max_iterations: Annotated[int, _MOST] = 50,
    basin: Annotated[bool, _BASIN] = False,
) -> None:
    """Solve one cycle by least squares, and show each iteration."""
    start_m = None if start is None else position("--start", start)
    loaded = lblnav.load_scenario(scenario, shared.overrides)

    from lblnav.jobs.fix.job import fix_of, with_range_noise  # a refusal does not wait for numba
    from lblnav.jobs.fix.result import Method
    from lblnav.jobs.stored import do_job

    if noise is not None:
        loaded = with_range_noise(loaded, noise)
    method = Method(solver, residual_tolerance, step_tolerance, cost_tolerance, max_iterations)
    work = partial(fix_of, method=method, cycle=cycle, start_m=start_m, basin=basin)
    with showing_results(not shared.json):
        result = do_job("fix", work, loaded, shared.out, not shared.no_plots, {})
    shared.conclude(result)
    if shared.json and result.status != "ok":
        say(f"warning: {scenario}: {result.status}: {result.remark}")
