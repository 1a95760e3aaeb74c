"""Reads link traces: k7 files, and plain tables of rates, losses and delays against time."""

import json
import sys
from datetime import UTC, datetime
from functools import lru_cache
from typing import Literal, NamedTuple

from scenarios.collector import rare_collections
from scenarios.errors import InputError
from scenarios.files.tables import Row, parse_table
from scenarios.files.text import located, unpacked_text
from scenarios.files.wording import listed, shown

_ENDS = {"from": ("src", "source", "sender"), "to": ("dst", "destination", "receiver"), "channel": ()}
#: Each value that a row may set, with the most that it may be.
_MOST = {"mbps": 1e12, "pdr": 1.0, "loss": 1.0, "delay_ms": 1e6}
_TABLE = {"time_s": (), "time_ms": (), **_ENDS, **dict.fromkeys(_MOST, ()), "mbps": ("rate_mbps",)}
_K7 = {"datetime": (), **_ENDS, "pdr": ()}
LATEST_S = 1e9


class Reading(NamedTuple):
    """A row of a trace. It sets the values that are not None, for one direction, until they are replaced."""

    time_s: float
    #: Where it stands in the file.
    line: int
    sender: str
    receiver: str
    #: As the file numbers it. None stands for all channels.
    channel: int | None
    mbps: float | None = None
    pdr: float | None = None
    loss: float | None = None
    delay_ms: float | None = None


class LinkTrace(NamedTuple):
    format: Literal["k7", "table"]
    #: In the order of time, and then of the file.
    rows: list[Reading]
    #: The directed pairs that it names, each with the first row that does.
    pairs: dict[tuple[str, str], Reading]
    #: The channels that its rows name, sorted.
    channels: tuple[int, ...]
    warnings: tuple[str, ...]

    @property
    def seconds(self) -> float:
        return self.rows[-1].time_s


def is_k7(text: str) -> bool:
    """A k7 file has a line of JSON above its table."""
    first, _, rest = text[:100_000].lstrip().partition("\n")
    return first.lstrip('"').startswith("{") and "datetime" in rest.lstrip().partition("\n")[0].casefold()


@lru_cache(maxsize=2)
@rare_collections()
def read_link_trace(data: bytes, where: str) -> LinkTrace:
    """The trace in a file's bytes, which may be gzipped. Error messages start with `where`."""
    warnings: list[str] = []
    with located(where):
        text = unpacked_text(data, warn=warnings.append)
    k7 = is_k7(text)
    rows = _k7_rows(text, where) if k7 else _table_rows(text, where, warnings)
    if not rows:
        raise InputError(f"{where}: there is no row below the header")
    pairs = {(row.sender, row.receiver): row for row in reversed(rows)}
    channels = sorted({row.channel for row in rows if row.channel is not None})
    return LinkTrace(
        "k7" if k7 else "table",
        sorted(rows),
        dict(sorted(pairs.items(), key=lambda item: item[1].line)),
        tuple(channels),
        tuple(f"{where}: {warning}" for warning in warnings),
    )


def _table_rows(text: str, where: str, warnings: list[str]) -> list[Reading]:
    table = parse_table(text, _TABLE, ["from", "to"], where=where)
    times = [name for name in ("time_s", "time_ms") if name in table.columns]
    if len(times) != 1 or not _MOST.keys() & table.columns:
        raise InputError(
            f"{where}: the header needs either time_s or time_ms, and at least one of {', '.join(_MOST)}; "
            f"it has {listed([*table.columns, *table.ignored], 12)}"
        )
    if table.ignored:
        warnings.append(f"these columns are not read: {listed(table.ignored)}")
    per_second, rows = 1 if times == ["time_s"] else 1000, []
    for row in table.rows:
        values = [_bounded(row, name, most) for name, most in _MOST.items()]
        if values == [None] * len(values):
            raise row.error(f"the row sets nothing; fill in one of {', '.join(_MOST)}, or remove it")
        if (time := _bounded(row, times[0], LATEST_S * per_second)) is None:
            raise row.error(f"'{times[0]}' is empty; fill it in")
        rows.append(Reading(time / per_second, row.line, *_ends(row), *values))
    return rows


def _k7_rows(text: str, where: str) -> list[Reading]:
    """The rows before the first repeat of a link and channel are the state at time 0."""
    above, header, below = text.partition(text.lstrip().partition("\n")[0])
    start, rows = _start_date(header, f"{where}, line {above.count(chr(10)) + 1}"), []
    seen: set[tuple[str, str, int | None]] | None = set()
    for row in parse_table(above + below, _K7, ["datetime", "from", "to", "pdr"], where=where).rows:
        if not (row.cells["from"] and row.cells["to"]):
            raise row.error("src or dst is empty, so the row names no single link; fill it in, or remove it")
        if (date := _date(row.text("datetime"))) is None:
            raise row.error(f"datetime must be like 2018-01-11 16:32:22, not {shown(row.cells['datetime'])}")
        if (pdr := _bounded(row, "pdr", 1)) is None:
            raise row.error("'pdr' is empty; fill it in")
        start, ends = start or date, _ends(row)
        if seen is not None and ends not in seen:
            seen.add(ends)
        else:
            seen = None
        time_s = 0.0 if seen else max(0.0, (date - start).total_seconds())
        rows.append(Reading(time_s, row.line, *ends, pdr=pdr))
    return rows


def _start_date(line: str, place: str) -> datetime | None:
    try:
        stated = json.loads(line).get("start_date")
    except (ValueError, AttributeError, RecursionError):
        raise InputError(f"{place}: a k7 file starts with one line of JSON, not {shown(line)}") from None
    if stated is not None and _date(str(stated)) is None:
        raise InputError(f"{place}: start_date must be like 2018-01-11 16:32:22, not {shown(stated)}")
    return _date(str(stated))


def _date(text: str) -> datetime | None:
    try:
        date = datetime.fromisoformat(text)
    except ValueError:
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)


def _ends(row: Row) -> tuple[str, str, int | None]:
    sender, receiver = sys.intern(row.text("from")), sys.intern(row.text("to"))
    if sender == receiver:
        raise row.error(f"the link joins {shown(sender)} to itself; remove the row")
    return sender, receiver, None if row.optional_number("channel") is None else row.integer("channel")


def _bounded(row: Row, column: str, most: float) -> float | None:
    value = row.optional_number(column)
    if value is not None and not 0 <= value <= most:
        hint = "; write a percentage with its % sign" if most == 1 < value <= 100 else ""
        raise row.error(f"{column} must be from 0 to {most:g}, not {shown(row.cells[column])}{hint}")
    return value
