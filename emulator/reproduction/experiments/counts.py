"""The paper's text on Table II: how many maximal independent sets the grids' conflict graphs have."""

from functools import partial

from matplotlib.figure import Figure

from emulator.reproduction import networks
from emulator.reproduction.drawing import grouped_bars
from emulator.reproduction.findings import Claim, Finding, Row, Tell, judged
from protocols.central import count_independent_sets
from scenarios import Network

PAPER_COUNTS = {(3, 3): 216, (3, 4): 2496, (3, 5): 16680, (4, 4): 26432}


def measure(tell: Tell) -> Finding:
    #: (ours, the paper's) by grid.
    counts = {
        f"{rows}×{columns}": (count_independent_sets(Network.of(networks.grid(rows, columns))), printed)
        for (rows, columns), printed in PAPER_COUNTS.items()
    }
    rows: list[Row] = [
        {"grid": grid, "counted": ours, "paper": printed, "difference": ours - printed}
        for grid, (ours, printed) in counts.items()
    ]
    differences = "".join(
        f" The {grid} grid has {abs(ours - printed)} {'more' if ours > printed else 'fewer'} than printed."
        for grid, (ours, printed) in counts.items()
        if ours != printed
    )
    claim = Claim(
        f"The four grids have {', '.join(map(str, PAPER_COUNTS.values()))} maximal independent sets.",
        f"They have {', '.join(str(ours) for ours, _ in counts.values())}.{differences}",
        judged(ours == printed for ours, printed in counts.values()),
    )
    return Finding(
        "independent-sets",
        "Maximal independent sets of the grids in Table II",
        [claim],
        "Counted on the conflict graph, with one radio, two channels, nodes 250 m apart and an interference "
        "range of 500 m. Link rates and services play no part, so these figures compare exactly.",
        rows,
        partial(_draw, counts),
        (7, 3.8),
    )


def _draw(counts: dict[str, tuple[int, int]], figure: Figure) -> None:
    axes = figure.subplots()
    ours, printed = zip(*counts.values(), strict=True)
    grouped_bars(axes, list(counts), {"counted": ours, "printed in the paper": printed}, "{:.0f}")
    axes.set(yscale="log", ylim=(100, 60_000), xlabel="grid", ylabel="maximal independent sets")
    axes.legend(loc="upper left")
