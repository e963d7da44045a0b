"""The public surface of the installed release, as one flat table of facts.

Whatever may be added to, such as the options of a command, has one fact for each member. Whatever may not, such as the
arguments that a caller must give, is one fact as a whole. So a release keeps its promise if it keeps every fact.
"""

import csv
import inspect
import json
import os
from collections.abc import Mapping, Sequence
from datetime import date
from enum import EnumType
from numbers import Number

import openpyxl
import sqlalchemy as sa
import typer

import sparenorms
from pipeline.settings import Settings
from pipeline.tables import TABLES
from sparenorms.cli import build_app
from tests.commands import command
from tests.release.story import play

_LOWER_BOUNDS = ("minimum", "exclusiveMinimum")
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum")
_BOUNDS = _LOWER_BOUNDS + _UPPER_BOUNDS
_PLAIN_TYPES = {"yes/no": bool, "number": Number, "text": str, "date": date, "path": os.PathLike}


def surface(folder):
    """Return the facts. Results, views and files are those of the story, which is played in the empty ``folder``."""
    db = f"sqlite:///{folder / 'story.db'}"
    outcomes = play(folder / "inbox", db)
    schema = Settings.model_json_schema()
    facts = [
        *_api(),
        *(fact for outcome in outcomes for fact in _attributes("result Outcome", outcome)),
        *_commands("command sparenorms", typer.main.get_command(build_app())),
        *_settings("setting ", schema, schema["$defs"]),
        *_input_columns(),
        *_life_table(folder / "lives.csv"),
        *_views(db),
        *_queries(db),
        *(fact for outcome in outcomes for fact in _result_files(outcome.out)),
    ]
    return json.loads(json.dumps(dict(facts), default=str))


def broken_promises(released, now):
    """Say which of the released facts no longer hold. A limit may be widened or dropped, and less may be required."""
    broken = [f"{key}: new, and refuses values" for key in now.keys() - released.keys() if _narrows(key, released)]
    for key, before in released.items():
        if key.endswith(_LOWER_BOUNDS):
            kept = now.get(key, before) <= before
        elif key.endswith(_UPPER_BOUNDS):
            kept = now.get(key, before) >= before
        elif key.endswith(": required"):
            kept = key in now and set(now[key]) <= set(before)
        else:
            kept = key in now and now[key] == before
        if not kept:
            broken.append(f"{key}: was {before!r}, is {repr(now[key]) if key in now else 'gone'}")
    return broken


def _narrows(key, released):
    return key.endswith(_BOUNDS) and key.rpartition(": ")[0] in released


def _api():
    for name in sparenorms.__all__:
        thing = getattr(sparenorms, name)
        yield f"api {name}", True
        if inspect.isfunction(thing):
            yield from _signature(f"api {name}", thing)
        elif inspect.isclass(thing) and issubclass(thing, BaseException):
            yield from ((f"api {name} is a {base.__name__}", True) for base in thing.__mro__[1:-1])


def _signature(name, function):
    required = []
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        key = f"{name}({argument.name})"
        yield key, argument.kind.description
        if argument.kind <= argument.POSITIONAL_OR_KEYWORD:
            yield f"{key}: place", place
        if argument.default is not argument.empty:
            yield f"{key}: default", "a function" if callable(argument.default) else argument.default
        elif argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            required.append(argument.name)
    yield f"{name}: required", required


def _attributes(name, value):
    """Walk a real result, so that it does not matter whether an attribute is a field or a property."""
    yield name, True
    if value is None:
        return
    if plain := next((label for label, kind in _PLAIN_TYPES.items() if isinstance(value, kind)), None):
        yield f"{name}: type", plain
    elif inspect.ismethod(value):
        yield from _signature(name, value)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _attributes(f"{name}[{key}]", item)
    elif isinstance(value, Sequence):
        yield f"{name}: type", "sequence"
        for item in value:
            yield from _attributes(f"{name}[]", item)
    else:
        for attribute in dir(value):
            if not attribute.startswith("_"):
                yield from _attributes(f"{name}.{attribute}", getattr(value, attribute))


def _commands(name, group):
    arguments = [each for each in group.params if each.param_type_name == "argument"]
    options = [each for each in group.params if each not in arguments]
    labels = [(f"argument {place}", each) for place, each in enumerate(arguments, 1)]
    labels += [(flag, each) for each in options for flag in (*each.opts, *each.secondary_opts)]
    yield f"{name}: required", sorted(label for label, each in labels if each.required)
    for label, each in labels:
        key = f"{name} {label}"
        yield key, "flag" if getattr(each, "is_flag", False) else "takes a value"
        yield f"{key}: default", each.default
        if getattr(each, "multiple", False):
            yield f"{key}: may be repeated", True
        if each.envvar:
            yield f"{key}: variable", each.envvar
        if isinstance(choices := each.type_descriptor.annotation, EnumType):
            yield from ((f"{key}: accepts {choice.value}", True) for choice in choices)
        limits = {"minimum": each.min, "maximum": each.max}
        yield from ((f"{key}: {bound}", limit) for bound, limit in limits.items() if limit is not None)
    for word, inner in getattr(group, "commands", {}).items():
        yield from _commands(f"{name} {word}", inner)


def _settings(name, schema, definitions):
    """Walk the JSON schema of the settings. ``*`` stands for the name of a dealer or a model."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    elif "default" in schema:
        yield f"{name}: default", schema["default"]
    for form in schema.get("anyOf", ()):
        yield from _settings(name, form, definitions)
    for key, inner in schema.get("properties", {}).items():
        path = f"{name}{'' if name.endswith(' ') else '.'}{key}"
        yield path, True
        yield from _settings(path, inner, definitions)
    if "properties" in schema:
        yield f"{name}: required", schema.get("required", [])
    if isinstance(entries := schema.get("additionalProperties"), dict):
        yield from _settings(f"{name}.*", entries, definitions)
    kinds = {"number": ["number", "integer"], None: [], "null": []}.get(schema.get("type"), [schema.get("type")])
    yield from ((f"{name}: accepts {accepted}", True) for accepted in schema.get("enum", kinds))
    yield from ((f"{name}: {bound}", schema[bound]) for bound in _BOUNDS if bound in schema)


def _input_columns():
    for kind, table in TABLES.items():
        yield f"input {kind}: required", sorted(table.required)
        yield from ((f"input {kind}.{field.name}", field.type) for field in table.fields)


def _life_table(path):
    """An optional column of ``fit`` is read if leaving it out changes the result."""
    columns = {"life": (30, 45, 52, 70, 88, 95), "failed": (1, 1, 0, 1, 1, 0)}
    optional = {"count": (1, 3, 2, 4, 1, 2), "entry": (0, 20, 0, 40, 10, 0)}

    def fitted(table):
        rows = [table, *zip(*table.values(), strict=True)]
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        return json.loads(command("fit", path, "--json"))

    plain = fitted(columns)
    yield from _attributes("printed fit --json", plain)
    for name, values in optional.items():
        yield f"input lives.{name}", fitted(columns | {name: values})["weibull"] != plain["weibull"]


def _views(db):
    with sa.create_engine(db, poolclass=sa.NullPool).connect() as connection:
        inspector = sa.inspect(connection)
        for view in inspector.get_view_names():
            yield from columns_of(f"view {view}", [column["name"] for column in inspector.get_columns(view)])


def _queries(db):
    values = {"--model": "T1", "--part": "BELT", "--dealer": "North"}
    for listed in json.loads(command("query", "--format", "json")):
        name, *options = listed["query"].split()
        required = [word for option in options if option in values for word in (option, values[option])]
        printed = command("query", name, *required, "--format", "csv", "--db", db)
        yield from columns_of(f"query {name}", next(csv.reader(printed.splitlines())))


def _result_files(out):
    for path in sorted(out.rglob("*.csv")):
        with path.open(encoding="utf-8-sig", newline="") as stream:
            yield from columns_of(f"file {path.relative_to(out.parent).as_posix()}", next(csv.reader(stream)))
    for path in sorted(out.rglob("*.xlsx")):
        name, book = path.relative_to(out.parent).as_posix(), openpyxl.load_workbook(path)
        yield f"file {name}: first sheet", book.sheetnames[0]
        for page in book:
            header = page[page.auto_filter.ref][0]
            yield from columns_of(f"sheet {name}[{page.title}]", [cell.value.partition("\n")[0] for cell in header])


def columns_of(table, names):
    """People link spreadsheets to columns by their place, so a new column can only go last."""
    return ((f"{table}.{name}", f"column {place}") for place, name in enumerate(names, 1))
