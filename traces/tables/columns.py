"""The table `events`: a column for each field of any kind of event, whatever a given trace holds."""

from pathlib import Path
from typing import NamedTuple

from msgspec import inspect

from traces.filters import KINDS


class Column(NamedTuple):
    name: str
    type: str
    #: How it is computed from the fields of a line.
    expression: str


_CELL = {"slot": "BIGINT", "peer": "VARCHAR", "channel": "BIGINT", "radio": "BIGINT", "service": "VARCHAR"}
#: The fields that JSON holds as lists of unnamed rows, with the names and types that SQL gives them.
_ROWS = {
    "ages": {"node": "VARCHAR", "age_ns": "BIGINT"},
    "flows": {
        "from": "VARCHAR",
        "to": "VARCHAR",
        "channel": "BIGINT",
        "service": "VARCHAR",
        "mbps": "DOUBLE",
    },
    "prices": {"from": "VARCHAR", "to": "VARCHAR", "channel": "BIGINT", "price": "DOUBLE"},
    "node_prices": {"node": "VARCHAR", "name": "VARCHAR", "service": "VARCHAR", "price": "DOUBLE"},
    "row_prices": {"node": "VARCHAR", "row": "VARCHAR", "price": "DOUBLE"},
    "uplinks": {"node": "VARCHAR", "service": "VARCHAR", "mbps": "DOUBLE"},
    "cells": _CELL,
    "listens": _CELL,
}
_SCALARS = {
    inspect.IntType: "BIGINT",
    inspect.FloatType: "DOUBLE",
    inspect.BoolType: "BOOLEAN",
    inspect.StrType: "VARCHAR",
    inspect.LiteralType: "VARCHAR",
}


def literal(text: str | Path) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def _sql_type(field: inspect.Type) -> str:
    match field:
        case inspect.UnionType(types=types):
            return _sql_type(next(t for t in types if not isinstance(t, inspect.NoneType)))
        case inspect.VarTupleType(item_type=item):
            return f"{_sql_type(item)}[]"
        case inspect.TupleType():
            return "VARCHAR[]"
        case inspect.StructType(fields=fields):
            return "STRUCT({})".format(", ".join(f'"{each.name}" {_sql_type(each.type)}' for each in fields))
        case inspect.DictType(value_type=inspect.AnyType()):
            return "JSON"
        case inspect.DictType(value_type=value):
            return f"MAP(VARCHAR, {_sql_type(value)})"
    return _SCALARS[type(field)]


def _fields() -> dict[str, str]:
    """Each key that a line can have, and the type that it is read as."""
    fields = dict.fromkeys(("id", "time_ns", "node", "kind", "causes"), "VARCHAR")
    for kind in KINDS.values():
        struct = inspect.type_info(kind)
        assert isinstance(struct, inspect.StructType)
        fields |= {field.name: _sql_type(field.type) for field in struct.fields}
    return fields


def _column(name: str, read_as: str) -> Column:
    if name in _ROWS:
        parts = list(_ROWS[name].items())
        declared = ", ".join(f'"{part}" {sql}' for part, sql in parts)
        built = ", ".join(f"'{part}': r[{n}]::{sql}" for n, (part, sql) in enumerate(parts, 1))
        return Column(name, f"STRUCT({declared})[]", f"[{{{built}}} FOR r IN {name}]")
    if read_as == "BOOLEAN":  # A line leaves out a flag that is false.
        owners = ", ".join(
            literal(kind) for kind, struct in KINDS.items() if name in struct.__struct_fields__
        )
        return Column(name, read_as, f'CASE WHEN kind IN ({owners}) THEN coalesce("{name}", false) END')
    return Column(name, read_as, f'"{name}"')


_FIELDS = _fields()
COLUMNS = [_column(name, read_as) for name, read_as in _FIELDS.items()]
COLUMNS.insert(2, Column("time_ms", "DOUBLE", "time_ns / 1e6"))
COLUMNS.insert(5, Column("cause", "BIGINT", "causes[1]"))


def select_from(trace: Path) -> str:
    """The query that reads a trace file as the table."""
    fields = ", ".join(f"{literal(name)}: {literal(read_as)}" for name, read_as in _FIELDS.items())
    columns = ", ".join(f'{column.expression} AS "{column.name}"' for column in COLUMNS)
    options = f"format = 'newline_delimited', compression = 'zstd', columns = {{{fields}}}"
    return f"SELECT {columns} FROM read_json({literal(trace)}, {options}, hive_partitioning = false)"
