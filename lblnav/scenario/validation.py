"""From plain keys to a checked `Scenario`, with pydantic's findings put in a user's words."""

import re
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from lblnav.scenario.checks import contradictions
from lblnav.scenario.estimators import Estimator
from lblnav.scenario.geographic import POINT_KEYS, ROWS_KEY, convert
from lblnav.scenario.limits import SMALLEST, too_many
from lblnav.scenario.origin import Origin
from lblnav.scenario.overrides import plain
from lblnav.scenario.problems import Place, Problem, ScenarioError
from lblnav.scenario.schema import FORMAT, Scenario
from lblnav.scenario.spelling import advice, closest
from lblnav.scenario.table import Position, Table

_MUST_BE = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "path_type": "a file name in quotes",
    "tuple_type": "a list",
    "model_type": "a table of keys",
    "model_attributes_type": "a table of keys",
    "greater_than": "greater than {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "less than {lt:g}",
    "less_than_equal": "at most {le:g}",
    "too_short": "a list of at least {min_length}",
    "string_too_short": "at least {min_length} character long",
    "string_too_long": "at most {max_length} characters long",
    "literal_error": "{expected}",
}


def validate(keys: Mapping[str, Any]) -> Scenario:
    """Check each key, then the keys against each other. Raises `ScenarioError`."""
    version = keys.get("format")
    if isinstance(version, int) and version > FORMAT:
        text = f"this is format {version}, and this lblnav reads up to {FORMAT}; upgrade lblnav"
        raise ScenarioError([Problem(("format",), text)])
    in_metres = plain(keys)
    written = convert(in_metres, _origin(in_metres))
    try:
        scenario = Scenario.model_validate(in_metres)
    except ValidationError as error:
        raise ScenarioError(_problems(error.errors())) from None
    if problems := list(contradictions(scenario)):
        raise ScenarioError([_as_written(problem, written) for problem in problems])
    return scenario


def _origin(keys: Mapping[str, Any]) -> Origin | None:
    """The origin, which is checked first as the positions depend on it."""
    try:
        return Origin.model_validate(keys["origin"]) if "origin" in keys else None
    except ValidationError as error:
        errors = error.errors()
    for each in errors:
        each["loc"] = ("origin", *each["loc"])
    raise ScenarioError(_problems(errors))


def _as_written(problem: Problem, written: Mapping[Place, str]) -> Problem:
    """A problem with a position that was given in degrees, under the key that the user wrote."""
    for place, key in written.items():
        if problem.place[: len(place)] == place:
            return Problem((*place[:-1], key, *problem.place[len(place) :]), problem.text)
    return problem


def validate_estimator(keys: Any) -> Estimator:
    """Check the keys of one `[[estimators]]` table. Raises `ScenarioError`."""
    try:
        return TypeAdapter(Estimator).validate_python(keys)
    except ValidationError as error:
        errors = error.errors()
    for each in errors:
        each["loc"] = ("estimators", *each["loc"])
    raise ScenarioError([Problem(("estimator", *at[1:]), text) for at, text in _problems(errors)])


def _problems(errors: list[ErrorDetails]) -> list[Problem]:
    """One problem for each mistake, leaving out the errors that only follow from another."""
    consequences: set[Place] = set()
    for error in errors:
        way = error["loc"]
        consequences.update(way[:length] for length in range(len(way)))
        if error["type"] == "extra_forbidden":
            meant = closest(str(way[-1]), _follow(way)[1].model_fields)
            consequences.add((*way[:-1], meant or ""))
    causes = [
        error
        for error in errors
        if error["type"] not in ("missing", "too_short") or error["loc"] not in consequences
    ]
    return list(dict.fromkeys(map(_explain, causes)))


def _explain(error: ErrorDetails) -> Problem:
    place, table = _follow(error["loc"])
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    key = next((part for part in reversed(place) if isinstance(part, str)), "")
    field = table.model_fields.get(key)

    if kind == "extra_forbidden":
        return Problem(place, _unknown_key(key, table))
    if kind.startswith("union_tag"):
        tag = context["discriminator"].strip("'")
        choices = [_tag(form) for form in _tables(field.annotation if field else None)]
        if kind == "union_tag_invalid":
            help_text = advice(context["tag"], choices, f"{tag}s")
            return Problem((*place, tag), f"unknown {tag} {context['tag']!r}; {help_text}")
        return Problem((*place, tag), f"missing; give one of: {', '.join(choices)}")
    if kind == "missing" and isinstance(place[-1], str):
        meaning = field and (field.description or "")
        return Problem(place, f"missing, and it has no default. {meaning}".strip())
    if kind == "value_error":
        return Problem(place, str(context["error"]))

    shown = str(given).lower() if isinstance(given, bool) else reprlib.repr(given)
    if kind == "too_long" and context["max_length"] > len(get_args(Position)):
        return Problem(place, too_many(len(given), context["max_length"]))
    if kind == "greater_than_equal" and context["ge"] == SMALLEST and given <= 0:
        return Problem(place, f"must be greater than 0, not {shown}")
    if key == "current_mps" and kind in ("missing", "too_long", "tuple_type"):
        return Problem(place[:2], f"must be two numbers, [east, north], not {shown}")
    if key == "profile" and kind == "path_type":
        return Problem(place, f"must be a file name, a shape, or rows of numbers, not {shown}")
    is_position = field is not None and field.annotation == Position
    if kind in ("missing", "too_long") or (kind == "tuple_type" and is_position):
        place = place[:-1] if kind == "missing" else place
        return Problem(place, f"must be three numbers, [east, north, depth], not {shown}")
    if kind == "tuple_type" and isinstance(given, dict):
        return Problem(place, f"must be a list of tables; write [[{key}]], with double brackets")
    if kind in _MUST_BE:
        return Problem(place, f"must be {_MUST_BE[kind].format(**context)}, not {shown}")
    return Problem(place, f"{error['msg']}, not {shown}")


def _unknown_key(key: str, table: type[Table]) -> str:
    if key in Scenario.model_fields:
        return "unknown key here; it belongs at the top of the file, above the first [table]"
    if re.match(r"lat|lon|(position|center|start|points?)_deg", key, re.IGNORECASE):
        if "points_m" in table.model_fields:
            return f"unknown key; in degrees, give {ROWS_KEY}: rows of latitude, longitude, depth"
        if table.model_fields.keys() & {"position_m", "center_m", "start_m"}:
            return f"unknown key; in degrees, give {', '.join(POINT_KEYS)}"
    homes = [
        f"[{name}]"
        for name, field in Scenario.model_fields.items()
        if table not in (forms := list(_tables(field.annotation)))
        and any(key in form.model_fields for form in forms)
    ]
    if homes and not closest(key, table.model_fields):
        return f"unknown key here; it belongs in {' or '.join(homes)}"
    return f"unknown key; {advice(key, table.model_fields, 'keys here')}"


def _follow(way: Place) -> tuple[Place, type[Table]]:
    """The place that pydantic means, and the table that its last key is in.

    Where a table has several forms, pydantic's way names the form too, which the file does not.
    """
    place: list[str | int] = []
    table: type[Table] = Scenario
    forms = [table]
    for part in way:
        if isinstance(part, str) and len(forms) > 1:
            forms = [form for form in forms if _tag(form) == part]
            continue
        place.append(part)
        if isinstance(part, str) and forms:
            table = forms[0]
            field = table.model_fields.get(part)
            forms = list(_tables(field.annotation)) if field else []
    return tuple(place), table


def _tables(annotation: Any) -> Iterator[type[Table]]:
    """The kinds of table that a key may hold."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        yield annotation
    for inner in get_args(annotation):
        yield from _tables(inner)


def _tag(form: type[Table]) -> str:
    """The word that picks this form of a table, such as "circle": its key with only one value."""
    values = (get_args(field.annotation) for field in form.model_fields.values())
    return next(each[0] for each in values if len(each) == 1 and isinstance(each[0], str))
