"""Checking keys against the schema, with pydantic's errors put in a user's words."""

import re
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from lblnav.scenario.estimators import Plugin
from lblnav.scenario.mistakes import Mistake, Place, ScenarioError, advice, closest
from lblnav.scenario.origin import IN_DEGREES
from lblnav.scenario.plugins import REGISTERED, installed
from lblnav.scenario.schema import Scenario
from lblnav.scenario.table import Table, descriptions, forms_of, shown, tag_of

AnyTable = TypeVar("AnyTable", bound=Table)

# Our sentence for each type of pydantic's errors whose own words are Python's, or hold no cure.
_SENTENCES = {
    "missing": "missing, and it has no default. {description}",
    "value_error": "{error}",
    "float_type": "must be a number, not {given}",
    "int_type": "must be a whole number, not {given}",
    "bool_type": "must be true or false, not {given}",
    "string_type": "must be text in quotes, not {given}",
    "path_type": "must be a file name in quotes, not {given}. {description}",
    "tuple_type": "must be a list, not {given}; write [a, b], or [[{header}]] for tables",
    "model_type": "must be a table of keys, not {given}",
    "model_attributes_type": "must be a table of keys, not {given}",
    "greater_than_equal": "must be at least {ge:g}, not {given}",
    "less_than_equal": "must be at most {le:g}, not {given}",
    "too_short": "must be a list of at least {min_length}, not {given}",
    "too_long": "has {actual_length:,} entries, and the limit is {max_length:,}",
}


def checked(form: type[AnyTable], keys: Any, place: Place = ()) -> AnyTable:
    """Make a table from its keys.

    Parameters
    ----------
    form : type
        The class of the table.
    keys : Any
        What the user wrote.
    place : Place
        Where the table stands in the scenario.

    Raises
    ------
    ScenarioError
        With one mistake for each cause. Errors that only follow from another are left out.
    """
    try:
        return form.model_validate(keys)
    except ValidationError as invalid:
        errors = [(error, *_follow(form, error["loc"])) for error in invalid.errors()]
    # A list is not too short for its bad entries, and a misspelt key is not missing as well.
    consequences = {way[:length] for _, way, _ in errors for length in range(len(way))}
    for error, way, table in errors:
        if error["type"] == "extra_forbidden":
            consequences.add((*way[:-1], closest(str(way[-1]), table.model_fields) or ""))
    mistakes = (
        _explain(error, (*place, *way), table)
        for error, way, table in errors
        if error["type"] not in ("missing", "too_short") or way not in consequences
    )
    raise ScenarioError(*dict.fromkeys(mistakes))


def _explain(error: ErrorDetails, place: Place, table: type[Table]) -> Mistake:
    kind, context = error["type"], error.get("ctx", {})
    names = [part for part in place if isinstance(part, str)] or [""]
    key, header = names[-1], ".".join(names)
    field = table.model_fields.get(key) or FieldInfo()
    if kind == "extra_forbidden":
        return Mistake(place, f"unknown key; {_advice_on_key(key, table)}")
    if kind.startswith("union_tag"):
        tag, word = context["discriminator"].strip("'"), context.get("tag", "")
        tags = [*map(tag_of, forms_of(field.annotation))]
        if tag == "method":
            hint = advice(word, dict.fromkeys([*tags, *REGISTERED, *installed()]), "methods")
            hint += ". For one of your own, give --plugin FILE.py" * bool(word)
        else:
            hint = advice(word, tags, f"{tag}s")
        return Mistake((*place, tag), f"{f'unknown {tag} {word!r}' if word else 'missing'}; {hint}")
    own = re.sub("^(Input|String) should", "must", error["msg"])
    description = descriptions(table).get(key, "")
    words = {"own": own, "given": shown(error["input"]), "description": description}
    text = _SENTENCES.get(kind, "{own}, not {given}").format(header=header, **words, **context)
    return Mistake(place, text.strip())


def _advice_on_key(key: str, table: type[Table]) -> str:
    """Where a key belongs that its table does not have, or what may have been meant."""
    if key in Scenario.model_fields:
        return "it belongs at the top of the file, above the first [table]"
    forms = {name: list(forms_of(own.annotation)) for name, own in Scenario.model_fields.items()}
    holders = (name for name in forms if any(key in form.model_fields for form in forms[name]))
    homes = [f"[{name}]" for name in holders if table not in forms[name]]
    if homes and not closest(key, table.model_fields):
        return f"it belongs in {' or '.join(homes)}"
    keys = table.model_fields
    # A plan's area is in metres alone, and it is the one table with a position and a shape.
    others = (x for each in IN_DEGREES.keys() & keys for x in IN_DEGREES[each].model_fields)
    return advice(key, [*keys, *(() if "shape" in keys else others)], "keys here")


def _follow(table: type[Table], way: Place) -> tuple[Place, type[Table]]:
    """The place in a table that pydantic means, and the table that its last key is in.

    Where a table has several forms, pydantic's way names the form too, which the file does not.
    """
    place: list[str | int] = []
    forms = [table]
    for part in way:
        if isinstance(part, str) and len(forms) > 1:
            forms = [form for form in forms if tag_of(form) == part]
            if forms or part not in Plugin.model_fields:  # a plug-in's way names no form
                continue
            forms = [Plugin]
        place.append(part)
        if isinstance(part, str) and forms:
            table = forms[0]
            field = table.model_fields.get(part)
            forms = list(forms_of(field and field.annotation))
    return tuple(place), table
