"""Schedules as CSV, in the columns of the paper's Table I."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from protocols.slots.schedule import Entry
from scenarios.files.tables import Row, read_table

#: Each column, and the other headings that it is read under.
COLUMNS = {
    "slot": ("time_slot", "timeslot"),
    "from": ("sender", "tx", "transmitter", "source"),
    "to": ("receiver", "rx", "target", "destination"),
    "channel": ("ch",),
    "tx_radio": ("sending_radio", "sender_radio", "from_radio"),
    "rx_radio": ("receiving_radio", "receiver_radio", "to_radio"),
    "service": ("flow",),
}
#: A cell that starts so would be a formula or a comment, or lose its first character.
_UNSAFE = tuple("=+-@#' \t\r\n")


def schedule_csv(entries: Iterable[Entry]) -> str:
    """The text of a schedule file. An id that a spreadsheet would run gets an apostrophe before it."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for e in entries:
        sender, receiver, service = map(_as_text, (e.sender, e.receiver, e.service))
        writer.writerow((e.slot, sender, receiver, e.channel, e.tx_radio, e.rx_radio, service))
    return text.getvalue()


def read_schedule(path: str | Path, encoding: str | None = None) -> tuple[Entry, ...]:
    """A file's entries, in its order and with its own numbering. Raises `InputError`."""
    required = [column for column in COLUMNS if column != "service"]
    return tuple(map(_entry, read_table(path, COLUMNS, required, encoding=encoding).rows))


def _entry(row: Row) -> Entry:
    slot, channel, tx, rx = (_number(row, column) for column in ("slot", "channel", "tx_radio", "rx_radio"))
    sender, receiver = _from_text(row.text("from")), _from_text(row.text("to"))
    return Entry(slot, sender, receiver, channel, tx, rx, _from_text(row.cells.get("service", "")))


def _number(row: Row, column: str) -> int:
    if not 0 <= (number := row.integer(column)) <= 10**9:
        raise row.error(f"{column} is {row.cells[column]}; number from 0 or from 1, up to 1,000,000,000")
    return number


def _as_text(name: str) -> str:
    return f"'{name}" if name.startswith(_UNSAFE) else name


def _from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_UNSAFE) else cell
