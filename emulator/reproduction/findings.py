"""What an experiment hands back: claims with verdicts, the numbers behind them, and a way to draw those."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Verdict = Literal["holds", "holds in part", "does not hold", "not comparable"]
Cell = str | int | float | None
Row = dict[str, Cell]
#: Called with a line of text on what is being worked out.
Tell = Callable[[str], None]

#: A rate this close to its floor, relatively, meets it. The central solver verifies no finer.
ROUNDING = 1e-6


class Claim(NamedTuple):
    says: str
    measured: str
    verdict: Verdict


class Finding(NamedTuple):
    name: str
    title: str
    claims: Sequence[Claim]
    #: How the numbers were made, and how to read the figure.
    method: str
    #: The content of the CSV. Every row has the same keys.
    rows: Sequence[Row]
    draw: Callable[["Figure"], None]
    #: The figure's width and height.
    inches: tuple[float, float]


def judged(cases: Iterable[bool]) -> Verdict:
    """A claim holds if it does in every case, and in part if it does in some."""
    outcomes = list(cases)
    if not outcomes:
        return "not comparable"
    return "holds" if all(outcomes) else "holds in part" if any(outcomes) else "does not hold"


def meets_floor(gamma: float) -> bool:
    return gamma >= 1 - ROUNDING


def written(cell: Cell, digits: int = 6) -> str:
    """A cell as text. Digits past the solvers' accuracy are left out."""
    if isinstance(cell, float):
        return f"{cell + 0.0:.{digits}g}"
    return "" if cell is None else str(cell)


def as_csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows([written(row[column]) for column in rows[0]] for row in rows)
    return text.getvalue()
