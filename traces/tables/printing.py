"""Stream events or rows as JSON, CSV or an aligned table, without holding them all."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import Any, BinaryIO

import msgspec

from traces.tables.export import FORMULA

Row = Sequence[Any]

#: A table's columns are as wide as its first rows need.
_MEASURED_ROWS = 1000
_encode = msgspec.json.Encoder(enc_hook=str, decimal_format="number").encode


def ascii_json(document: bytes) -> bytes:
    """The same JSON with `\\u` escapes, which reads alike in whatever encoding a pipe is taken to have."""
    if document.isascii():
        return document
    return re.sub(r"[^\0-\x7f]+", lambda run: json.dumps(run[0])[1:-1], document.decode()).encode()


def write_json(file: BinaryIO, items: Iterable[object]) -> None:
    """One array, an item a line. It is closed even if `items` fails, so the output always parses."""
    file.write(b"[")
    try:
        for index, item in enumerate(items):
            file.write((b",\n" if index else b"\n") + ascii_json(_encode(item)))
    finally:
        file.write(b"\n]\n")


def write_json_lines(file: BinaryIO, items: Iterable[object]) -> None:
    for item in items:
        file.write(ascii_json(_encode(item)) + b"\n")


def records(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[dict[str, Any]]:
    """Rows by column name. A repeated name gets underscores, so that no value is lost."""
    keys: list[str] = []
    for name in columns:
        while name in keys:
            name += "_"
        keys.append(name)
    return (dict(zip(keys, row, strict=True)) for row in rows)


def csv_lines(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """Each row as CSV, without its line end."""
    line = io.StringIO()
    writer = csv.writer(line)
    for row in chain([columns], rows):
        line.seek(0)
        line.truncate()
        writer.writerow(f"'{v}" if isinstance(v, str) and re.match(FORMULA, v) else _text(v, "") for v in row)
        yield line.getvalue().removesuffix("\r\n")


def table_lines(columns: Sequence[str], rows: Iterator[Row]) -> Iterator[str]:
    first = list(islice(rows, _MEASURED_ROWS))
    places = range(len(columns))
    widths = [max(len(_text(row[i], "NULL")) for row in [columns, *first]) for i in places]
    numeric = [any(type(row[i]) in (int, float, Decimal) for row in first) for i in places]
    for row in chain([columns], first, rows):
        cells = (_text(value, "NULL").replace("\n", "\\n") for value in row)
        aligned = (c.rjust(widths[i]) if numeric[i] else c.ljust(widths[i]) for i, c in enumerate(cells))
        yield "  ".join(aligned).rstrip()


def _text(value: Any, null: str) -> str:
    if value is None:
        return null
    return _encode(value).decode() if isinstance(value, bool | list | tuple | dict) else str(value)
