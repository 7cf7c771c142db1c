"""Write docs/scenario.md from the schema. Run it after changing a key or a bundled scenario."""

import json
from pathlib import Path
from typing import Any

from lblnav.scenario import Scenario
from lblnav.scenario.fleet import MemberKeys
from lblnav.scenario.limits import LARGEST, SMALLEST

Schema = dict[str, Any]

PAGE = Path(__file__).with_name("scenario.md")
BUNDLED = Path(__file__).resolve().parents[1] / "scenarios"
SCHEMA = Scenario.model_json_schema()
LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
KINDS = {"number": "number", "integer": "whole number", "boolean": "`true` or `false`"}

# What a table with several forms is for. Any other table has its own docstring.
PURPOSES = {
    "ocean.profile": "A sound-speed profile, in full.",
    "vehicle": "The simulated vehicle and [its path](simulation.md#paths).",
    "vehicles": """\
A [fleet](fleets.md) has one such table for each vehicle, in place of `[vehicle]`. Each takes the
keys of `[vehicle]` and those below. A vehicle's own `sensors`, `estimators` and `faults` replace
the scenario's.""",
    "estimators": """\
One table for each [estimator](estimators.md) to run. A key described as "assumed" replaces the
scenario's value for this estimator alone, and leaves the simulated errors as they are. Use such
keys to see what a wrong assumption costs.""",
    "plan.area": "Where `lblnav plan --optimize` may place beacons.",
}

INTRODUCTION = """\
<!-- Written by docs/write_scenario_page.py. Change the schema or that script, not this page. -->

# Scenario files

A scenario is a TOML file that describes a dive. It needs `[[beacons]]`, and either a `[vehicle]` to
simulate or a `[log]` to replay. This page lists every key. Here is a small but complete scenario:

```toml title="small.toml"
beacons = [
    { name = "A", position_m = [0, 0, 100] },
    { name = "B", position_m = [600, 0, 100] },
    { name = "C", position_m = [300, 500, 100] },
]

[vehicle]
path = "circle"
center_m = [300, 200, 40]
radius_m = 100
speed_mps = 1.5

[sensors.depth]
sigma_m = 0.05
```

`lblnav check` validates a scenario without running it:

```sh
lblnav check small.toml
```

```text
small.toml: ok; simulates a dive for nls, ekf
```

These conventions hold for all keys:

- A key's name ends in its unit, such as `_m` or `_s`. Headings are degrees clockwise from north.
- A position is `[east, north, depth]` in metres, with depth positive down. With an `[origin]`
  it may be given in [latitude and longitude](coordinates.md).
- A `sigma` is one standard deviation on each axis, and may be 0. A simulation draws an error of
  that size, and tells the estimators the size. In a replay it says how well the value is known.
- "Noise" is drawn anew for each reading, and a "constant error" once for each run.
- A lever arm is an offset from the vehicle's reference point, which a track describes.
- A file's path is relative to the scenario file.
- The tables leave out the [limits](limits.md) that all numbers share, and those on lists and dives.

## Bundled scenarios

`lblnav run NAME` runs one of these, and `lblnav new NAME` copies it for editing. The comments in
each file say what to look for.
"""


def page() -> str:
    """The text of the page."""
    rows = [
        f"| `{path.stem}` | {path.read_text('utf-8').splitlines()[0].removeprefix('# ')} |"
        for path in sorted(BUNDLED.glob("*.toml"))
    ]
    bundled = "\n".join(["| name | what it shows |", "|---|---|", *rows])
    blocks = [INTRODUCTION.strip(), bundled, "## Top-level keys", _keys(SCHEMA), *_tables(SCHEMA)]
    return "\n\n".join(blocks) + "\n"


def _tables(parent: Schema, prefix: str = "") -> list[str]:
    """A section for each table inside this one."""
    blocks = []
    for key, field in parent["properties"].items():
        forms = _forms(field)
        if not forms or (_is_value(field) and prefix != "ocean."):
            continue
        name = prefix + key
        if name == "vehicles":
            own = {"properties": {x: forms[0]["properties"][x] for x in MemberKeys.model_fields}}
            keys = _keys(own | {"required": ["name"]})
            blocks += ["## `[[vehicles]]`", PURPOSES[name], keys]
            continue
        heading = f"## `[[{name}]]`" if field.get("type") == "array" else f"## `[{name}]`"
        if len(forms) > 1:
            blocks += [heading, PURPOSES[name], *_default_forms(field), *_variants(forms)]
        elif keys := _keys(forms[0]):
            blocks += [heading, _text(forms[0]), keys, *_tables(forms[0], f"{name}.")]
        else:
            blocks += _tables(forms[0], f"{name}.")
    return blocks


def _forms(field: Schema) -> list[Schema]:
    """The forms of table that a key can hold: none, if it holds a plain value."""
    if "$ref" in field:
        return [SCHEMA["$defs"][field["$ref"].rpartition("/")[2]]]
    inner = [*field.get("anyOf", ()), *field.get("oneOf", ()), field.get("items")]
    return [form for each in inner if each for form in _forms(each)]


def _is_value(field: Schema) -> bool:
    """Whether a key can hold a plain value: a profile can, as well as a table."""
    inner = [*field.get("anyOf", ()), *field.get("oneOf", ())]
    return not _forms(field) or any(_is_value(each) for each in inner if each != {"type": "null"})


def _default_forms(field: Schema) -> list[str]:
    if not field.get("default"):
        return []
    tag = field["items"]["discriminator"]["propertyName"]
    forms = " and ".join(f"`{each[tag]}`" for each in field["default"])
    return [f"Without any such table, a scenario has {forms}."]


def _variants(forms: list[Schema]) -> list[str]:
    """The keys that all forms share, then each form under the key that selects it."""
    fields = [form["properties"] for form in forms]
    shared = {key for key in fields[0] if all(each.get(key) == fields[0][key] for each in fields)}
    tag = next(key for key, field in fields[0].items() if "const" in field)
    blocks = [f"The key `{tag}` selects one of the forms below."]
    if shared:
        blocks += ["All forms take these keys:", _keys(forms[0], without=set(fields[0]) - shared)]
    first_with: dict[str, str] = {}
    for form in forms:
        name, keys = form["properties"][tag]["const"], _keys(form, without={tag, *shared})
        if keys and first_with.setdefault(keys, name) != name:
            keys = f"It takes the same keys as `{first_with[keys]}`."
        blocks += [f'### `{tag} = "{name}"`', _text(form), keys]
    return [block for block in blocks if block]


def _keys(table: Schema, without: set[str] | None = None) -> str:
    rows = [
        f"| `{key}` | {_kind(field)} | {_default(table, key)} | {_text(field)} |"
        for key, field in table["properties"].items()
        if _is_value(field) and key not in (without or ())
    ]
    heading = ["| key | value | default | meaning |", "|---|---|---|---|"]
    return "\n".join([*heading, *rows]) if rows else ""


def _kind(field: Schema) -> str:
    if _forms(field):
        return "file, rows, shape or table"
    if "anyOf" in field:
        return " or ".join(_kind(each) for each in field["anyOf"] if each.get("type") != "null")
    if choices := [field["const"]] if "const" in field else field.get("enum"):
        *others, last = (f"`{json.dumps(choice)}`" for choice in choices)
        return f"{', '.join(others)} or {last}" if others else last
    if "prefixItems" in field:
        items = field["prefixItems"]
        return f"{len(items)} {'names' if items[0].get('type') == 'string' else 'numbers'}"
    if field["type"] == "array":
        least = f" of {field['minItems']} or more" if "minItems" in field else ""
        return f"list{least}, each {_kind(field['items'])}"
    if field["type"] == "object":
        return "table"
    if field["type"] == "string":
        return "path of a file" if field.get("format") == "path" else "text"
    return f"{KINDS[field['type']]} {_range(field)}".strip()


def _range(field: Schema) -> str:
    """The limits of a number, but for those that all numbers share."""
    own = {key: field[key] for key in LIMITS if key in field and abs(field[key]) != LARGEST}
    if own.get("minimum") == SMALLEST:
        own = {"exclusiveMinimum": 0} | {key: own[key] for key in own if key != "minimum"}
    elif "minimum" in own:
        own.pop("exclusiveMinimum", None)
    if own.keys() == {"minimum", "maximum"}:
        return f"{_number(own['minimum'])} to {_number(own['maximum'])}"
    return ", ".join(f"{LIMITS[key]} {_number(value)}" for key, value in own.items())


def _number(value: float) -> str:
    return "2⁶³" if value == 2**63 else f"{value:,.15g}"


def _default(table: Schema, key: str) -> str:
    field = table["properties"][key]
    if "default" in _text(field):
        return "see meaning"
    if key in table.get("required", ()):
        return "required"
    return "none" if field.get("default") is None else f"`{json.dumps(field['default'])}`"


def _text(part: Schema) -> str:
    return " ".join(part.get("description", "").split()).replace("|", "\\|")


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
