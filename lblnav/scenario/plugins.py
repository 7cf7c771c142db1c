"""The estimators that users bring. Checking a scenario asks for their names, and loads no code."""

import inspect
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from typing import Any, TypeVar

from lblnav.errors import InputError, PluginError, described
from lblnav.scenario.mistakes import advice

F = TypeVar("F", bound=Callable[..., Any])

GROUP = "lblnav.estimators"  # of entry points
BUILT_IN = ("nls", "rls", "ekf", "smoother", "dead_reckoning")
REGISTERED: dict[str, Callable[..., Any]] = {}

_stored = ContextVar("stored", default=False)


def register_estimator(name: str) -> Callable[[F], F]:
    """A decorator that makes a function an estimator, which scenarios name as their `method`.

    Parameters
    ----------
    name : str
        Letters, digits, `_` and `-`. It replaces an earlier plug-in of that name.

    Returns
    -------
    callable
        The decorator. Apply it to `function(log, belief, **keys)`, which must return a
        `lblnav.records.Track` with a row for each cycle. The keys come from `[[estimators]]`.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise InputError(
            "register_estimator needs a name of letters, digits, _ and -; write, for example, "
            '@lblnav.register_estimator("mine")'
        )
    if name in BUILT_IN:
        raise InputError(f"{name!r} is one of lblnav's own estimators; choose another name")

    def register(function: F) -> F:
        if not callable(function):
            raise InputError(f"the estimator {name!r} must be a function of a log and a belief")
        REGISTERED[name] = function
        return function

    return register


def installed() -> dict[str, Any]:
    """The entry points of the installed packages, which are not loaded."""
    from importlib.metadata import entry_points  # slow to import

    return {each.name: each for each in entry_points(group=GROUP) if each.name not in BUILT_IN}


def function_of(method: str) -> Callable[..., Any]:
    """A plug-in. An entry point names the function, or a module that registers it."""
    if method not in REGISTERED and (entry := installed().get(method)):
        try:
            with redirect_stdout(sys.stderr):
                found = entry.load()
        except (Exception, SystemExit) as error:
            raise PluginError(f"{entry.value} could not be loaded: {described(error)}") from error
        if callable(found):
            REGISTERED.setdefault(method, found)
    if method not in REGISTERED:
        raise PluginError(f"no function is registered as {method!r}")
    return REGISTERED[method]


def is_plugin(method: object) -> bool:
    if not isinstance(method, str) or method in BUILT_IN:
        return False
    return _stored.get() or method in REGISTERED or method in installed()


@contextmanager
def as_stored() -> Iterator[None]:
    """A context for a result's scenario, whose plug-ins have done their work and may be gone."""
    token = _stored.set(True)
    try:
        yield
    finally:
        _stored.reset(token)


def function_at_hand(method: str) -> Callable[..., Any] | None:
    """The function to hold a table's keys against, if it is loaded and is still to be run."""
    return None if _stored.get() else REGISTERED.get(method)


def parameters_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Those after the log and the belief."""
    return dict(list(inspect.signature(function).parameters.items())[2:])


def key_fault(method: str, function: Callable[..., Any], keys: Iterable[str]) -> str | None:
    """What is wrong with giving a plug-in these keys, if anything."""
    parameters, keys = inspect.signature(function).parameters.values(), list(keys)
    named = {
        name: each
        for name, each in parameters_of(function).items()
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }
    takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters)
    for key in keys:
        if key not in named and not takes_any:
            hint = advice(key, named, "keys of its own") if named else "it has none of its own"
            return f"{method} has no key {key!r}; {hint}"
    for name, each in named.items():
        if each.default is each.empty and name not in keys:
            return f"{method} needs the key {name!r}, which has no default"
    return None
