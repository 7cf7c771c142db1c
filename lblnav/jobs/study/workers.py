"""Handing chunks to this machine's cores or to a cluster, and taking back their outcomes.

A Dask cluster gives a lost worker's share to the others.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from loky import BrokenProcessPool, cpu_count

from lblnav.errors import InputError, inform
from lblnav.jobs.compiling import compile_side_by_side
from lblnav.jobs.processes import can_fork, started
from lblnav.jobs.study.chunks import Chunk, Outcome, chunks_of, forget, work
from lblnav.jobs.study.design import Case, Design
from lblnav.jobs.study.fingerprint import fingerprint

Workers = Callable[[Iterable[Chunk]], Iterator[Outcome]]

CHUNKS_AHEAD = 4  # for each worker: enough to keep it busy, and a limit to the memory
WORTH_NEW_S, WORTH_FORKS_S = 3.0, 0.5  # a shorter study is over before such workers are of use
TRIAL_RUNS = 4  # that are timed to tell
TIMELINE_RUNS = 50  # that take about as long as setting up a point

CONNECT_TIMEOUT_S = 10

_CURE = "install the same Python, lblnav, NumPy, SciPy and Numba everywhere, and restart Dask"


def in_order(
    submit: Callable[[Chunk], Any], count: Callable[[], int], chunks: Iterable[Chunk]
) -> Iterator[Outcome]:
    """The outcomes of the futures that `submit` gives, for as many workers as `count` says."""
    waiting: deque[Any] = deque()
    for chunk in chunks:
        waiting.append(submit(chunk))
        if len(waiting) >= CHUNKS_AHEAD * count():
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


@contextmanager
def this_machine(design: Design) -> Iterator[Workers]:
    """New processes where they pay, and otherwise this one."""
    compile_side_by_side([each for case in design.cases for each in case.scenario.estimators])
    chunks = (chunk for case in design.cases for chunk in chunks_of(case, case.runs))
    jobs = sum(1 for _ in islice(chunks, design.jobs or cpu_count()))  # no more than the chunks
    try:
        if jobs > 1:
            case = _warm_up(design)
            # Copies of a plug-in would share its open files, and repeat its random numbers.
            forked = can_fork() and not case.plugins
            worth_s = WORTH_FORKS_S if forked else WORTH_NEW_S
            if design.jobs or _expected_s(design, case) > worth_s:
                yield from _processes(jobs, forked)
                return
        yield partial(map, work)
    finally:
        forget()


def _processes(count: int, forked: bool) -> Iterator[Workers]:
    pool = started(count, forked)
    forget()
    try:
        yield partial(in_order, partial(pool.submit, work), lambda: count)
    except BrokenProcessPool as error:
        text = "a worker process ended unexpectedly, perhaps for want of memory; try fewer --jobs"
        raise ChildProcessError(text) from error
    finally:
        pool.shutdown(kill_workers=True)


def _warm_up(design: Design) -> Case:
    """Compile here what each worker would otherwise compile, and give the case that ran last."""
    kinds = {}
    for case in design.cases:
        own = case.scenario
        methods = frozenset((each.method, bool(each.profile)) for each in own.estimators)
        kinds[methods, bool(own.ocean.profile), bool(own.echoes)] = case
    for case in kinds.values():
        work(next(chunks_of(case, case.runs[:1])))
    return case


def _expected_s(design: Design, case: Case) -> float:
    """A guess at the study's seconds on one core, from a few runs of one case."""
    trial, start_s = next(chunks_of(case, case.runs[:TRIAL_RUNS])), time.perf_counter()
    work(trial)
    ping_s = (time.perf_counter() - start_s) / (len(trial.runs) * case.pings)
    return ping_s * (design.runs + TIMELINE_RUNS) * sum(each.pings for each in design.cases)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """The workers of a Dask scheduler.

    Raises
    ------
    InputError
        If no scheduler answers at the address, or it or a worker has other software than this
        process, and so might give other numbers.
    ConnectionError
        If the scheduler is lost, or a chunk kills its workers.
    """
    client = _connect(address)

    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    def submit(chunk: Chunk) -> Any:
        # Wrapped, or Dask would search the chunk for tasks of its own.
        return client.submit(partial(_work_alike, fingerprint(), chunk), key=None, pure=False)

    try:
        if not client.nthreads():
            inform(f"Waiting for a worker. Start one with: dask worker {address}")
            client.wait_for_workers(1)
        _check_machines(client)
        yield partial(in_order, submit, lambda: max(sum(client.nthreads().values()), 1))
    except KilledWorker as error:
        # Dask ends a worker that cannot unpack its task, as one without lblnav that joined late.
        text = f"{address}: workers died on one chunk, or lack this lblnav; see their logs"
        raise ConnectionError(text) from error
    except (CancelledError, CommClosedError) as error:
        raise ConnectionError(f"{address}: the scheduler was lost; start it again") from error
    finally:
        client.close()


def _connect(address: str) -> Any:
    if not isinstance(address, str) or not address.strip():
        raise InputError("--scheduler: give an address, such as tcp://127.0.0.1:8786")
    try:
        from distributed import Client

        return Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except ImportError:
        cure = 'install it from lblnav\'s folder with pip install ".[cluster]"'
        raise InputError(f"--scheduler needs Dask; {cure}") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}); start one with "
            "`dask scheduler`, and give the address that it prints"
        ) from None


def _check_machines(client: Any) -> None:
    """Ask the workers for their software, and the scheduler too, as it unpacks each chunk."""
    for worker, theirs in client.run(fingerprint, on_error="return").items():
        if not isinstance(theirs, OSError):  # one that was lost does no harm
            _check_alike(f"the worker {worker}", theirs, fingerprint())
    try:
        theirs = client.run_on_scheduler(fingerprint)
    except (ImportError, AttributeError, SyntaxError) as error:
        theirs = error
    _check_alike("the scheduler", theirs, fingerprint())


def _check_alike(who: str, theirs: dict[str, str] | Exception, ours: dict[str, str]) -> None:
    if isinstance(theirs, Exception):
        has = "no" if "No module named 'lblnav'" in str(theirs) else "another or a broken"
        raise InputError(f"{who} has {has} lblnav ({theirs}); {_CURE}")
    if unlike := [f"{k} {theirs.get(k)}, not {v}" for k, v in ours.items() if theirs.get(k) != v]:
        raise InputError(f"{who} has {', and '.join(unlike)}; {_CURE}")


def _work_alike(wanted: dict[str, str], chunk: Chunk) -> Outcome:
    _check_alike("a worker", fingerprint(), wanted)  # it may have joined after the start
    return work(chunk)
