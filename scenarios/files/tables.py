"""CSV tables as spreadsheets and people save them.

    table = read_table(path, {"id": ("name", "node"), "x": (), "y": ()}, required=["id"])
    for row in table.rows:
        row.line, row.text("id"), row.number("x")

The separator and the header are found by looking for the wanted columns, so a title may stand above.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.text import Warn, located, log_warning, read_text
from scenarios.files.wording import listed, shown
from scenarios.limits import MAX_ITEMS, MAX_VALUES, require_at_most

#: Each wanted column, with the other headings that it goes by, best first.
Columns = Mapping[str, Sequence[str]]

_SEPARATORS = ",;\t|"
_TITLE_ROWS = 50
_HEAD_CHARACTERS = 100_000
_MISSING = frozenset({"", "-", "na", "n/a", "#n/a", "null", "none", "\\n"})
_NUMBER = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’\xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def normalised(heading: str) -> str:
    """`' Demand (Mbps) '` becomes `demand_mbps`."""
    return "_".join(re.findall(r"[^\W_]+", heading.casefold()))


@dataclass(frozen=True)
class Row:
    table: "Table" = field(repr=False, compare=False)
    #: Where the row starts in the file, from 1.
    line: int
    #: The trimmed cell of each wanted column that the table has.
    cells: dict[str, str]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.table.where}, line {self.line}: {problem}")

    def text(self, column: str) -> str:
        """A cell that must be filled."""
        if not self.cells.get(column):
            raise self.error(f"'{column}' is empty; fill it in")
        return self.cells[column]

    def optional_number(self, column: str) -> float | None:
        """None if the column is absent, or the cell is empty or says so (`n/a`, `null`, `-`)."""
        return None if self.cells.get(column, "").casefold() in _MISSING else self.number(column)

    def number(self, column: str) -> float:
        """A finite number, with a decimal point or comma, and perhaps a per cent sign."""
        cell = self.text(column)
        digits = cell.replace("−", "-").removeprefix("'").removesuffix("%").strip()
        if _EITHER.fullmatch(digits):
            if digits[-4] != self.table.decimal_mark(column):
                whole, part = digits[:-4], digits[-3:]
                raise self.error(
                    f"{column} {shown(cell)} is ambiguous; write {whole}{part} or {whole}.{part}0"
                )
        elif grouped := _GROUPED.fullmatch(digits):
            digits = digits.replace(grouped[1], "")
        value = float(digits.replace(",", ".")) if len(digits) < 400 and _NUMBER.fullmatch(digits) else None
        if value is None or not math.isfinite(value):
            raise self.error(f"{column} must be a number, not {shown(cell)}")
        return value / 100 if cell.endswith("%") else value

    def integer(self, column: str) -> int:
        value = self.number(column)
        if not value.is_integer():
            raise self.error(f"{column} must be a whole number, not {shown(self.cells[column])}")
        return int(value)


@dataclass
class Table:
    where: str
    separator: str
    #: The wanted columns that the header has.
    columns: tuple[str, ...]
    #: The other headings, as written.
    ignored: tuple[str, ...]
    rows: list[Row] = field(default_factory=list)

    def decimal_mark(self, column: str) -> str | None:
        """The decimal mark in cells like `1,234`, going by the other numbers; None if they do not tell."""
        certain, doubtful = self._marks
        marks = certain[column] or set().union(*certain.values())
        if not marks:
            marks = doubtful if self.separator == ";" else doubtful & {"."}
        return next(iter(marks)) if len(marks) == 1 else None

    @cached_property
    def _marks(self) -> tuple[dict[str, set[str]], set[str]]:
        certain: dict[str, set[str]] = {column: set() for column in self.columns}
        doubtful = set()
        for row in self.rows:
            for column, cell in row.cells.items():
                if _EITHER.fullmatch(cell):
                    doubtful.add(cell[-4])
                elif len(cell) < 400 and (number := _NUMBER.fullmatch(cell)):
                    certain[column].update(filter(None, number.groups()))
                elif (grouped := _GROUPED.fullmatch(cell)) and grouped[1] in ".,":
                    certain[column].add("," if grouped[1] == "." else ".")
        return certain, doubtful


def read_table(
    path: str | Path,
    columns: Columns,
    required: Iterable[str] = (),
    *,
    encoding: str | None = None,
    max_rows: int = MAX_ITEMS,
    warn: Warn = log_warning,
) -> Table:
    text = read_text(path, encoding, warn=warn)
    return parse_table(text, columns, required, where=str(path), max_rows=max_rows)


def parse_table(
    text: str,
    columns: Columns,
    required: Iterable[str] = (),
    *,
    where: str = "table",
    max_rows: int = MAX_ITEMS,
) -> Table:
    """The rows below the header, but for empty ones, comment lines and repeats of the header."""
    with located(where):
        require_at_most(text.count("\n"), MAX_ITEMS, "lines")
        separator, header_line, header = _find_header(text, columns, list(required))
        require_at_most(text.count(separator), MAX_VALUES, "cells")
        place = _places(header, columns)
        for index in place.values():
            if sum(normalised(other) == normalised(header[index]) for other in header) > 1:
                raise InputError(f"line {header_line} has two columns {shown(header[index])}; remove one")
        below = ((n, cells) for n, cells in _records(text, separator) if n > header_line and cells != header)
        data = (record for record in below if not _is_comment(record[1]))
        records = list(islice(data, max_rows + 1))
        if len(records) > max_rows:
            raise InputError(f"too many rows: the limit is {max_rows:,}")
    ignored = tuple(heading for at, heading in enumerate(header) if heading and at not in place.values())
    table = Table(where, separator, tuple(place), ignored)
    for line, cells in records:
        row = Row(table, line, {name: cells[at] if at < len(cells) else "" for name, at in place.items()})
        if len(cells) > len(header):
            raise row.error(
                f"{len(cells)} cells under {len(header)} headings; "
                f"put a cell that holds {shown(separator)} in double quotes"
            )
        table.rows.append(row)
    return table


def header_columns(text: str, columns: Columns, where: str = "table") -> set[str]:
    """The wanted columns in the likeliest header row, for telling one kind of table from another."""
    with located(where):
        return max((set(_places(cells, columns)) for _, _, cells in _top_rows(text)), key=len, default=set())


def _top_rows(text: str) -> list[tuple[str, int, list[str]]]:
    """The first rows, with their lines, under each separator."""
    return [
        (separator, line, cells)
        for separator in _SEPARATORS
        for line, cells in islice(_records(text[:_HEAD_CHARACTERS], separator, strict=False), _TITLE_ROWS)
    ]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (len(cells) == 1 and cells[0].startswith("#"))


def _records(text: str, separator: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with its line, trimmed and without empty cells at its end."""
    # Strict parsing reports a quote that is never closed, but would also reject spaces after a closing one.
    text = re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for record in reader:
            cells = [cell.strip().strip("\ufeff\u200b") for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} is not valid CSV ({error}); check its double quotes") from None


def _places(header: list[str], columns: Columns) -> dict[str, int]:
    at = {normalised(heading).replace("_", ""): index for index, heading in enumerate(header)}
    place: dict[str, int] = {}
    for name, others in columns.items():
        keys = (normalised(heading).replace("_", "") for heading in (name, *others))
        found = [at[key] for key in keys if key in at and at[key] not in place.values()]
        if found:
            place[name] = found[0]
    return place


def _find_header(text: str, columns: Columns, required: list[str]) -> tuple[str, int, list[str]]:
    """The separator, line and cells of the row near the top that names the most wanted columns."""
    candidates = _top_rows(text)
    if not candidates:
        raise InputError("the file is empty")

    def merit(candidate: tuple[str, int, list[str]]) -> tuple[int, int, int, int]:
        _, line, cells = candidate
        place = _places(cells, columns)
        return sum(name in place for name in required), len(place), -line, len(cells)

    separator, line, header = max(candidates, key=merit)
    found = _places(header, columns)
    if missing := [name for name in required or columns if name not in found and (required or not found)]:
        raise InputError(
            f"no header row with the columns {listed(missing)}; "
            f"the nearest, line {line}, has {listed(header, 12)}"
        )
    return separator, line, header
