"""Reads a run folder and leaves all that the page shows, in a bounded amount of memory."""

from collections.abc import Callable
from typing import Any

from traces import events as e
from traces.analysis.blame import blame
from traces.filters import Filter
from traces.report.changes import Changes
from traces.report.detail import Detail
from traces.report.history import History
from traces.report.names import ValueNames
from traces.report.overhead import Overhead
from traces.report.values import NS_PER_MS, Index
from traces.report.words import words
from traces.storage.folder import RunFolder

#: Called with a line of text, the events read, and their total if that is known.
Progress = Callable[[str, float, float | None], None]


def digest(folder: RunFolder, span: Filter, progress: Progress | None = None) -> dict[str, Any]:
    """The page's data. Single events are kept, and waiting is counted, only within the times of `span`."""
    filtered, result = folder.manifest.filter != Filter(), folder.result
    index = Index(folder.network, filtered)
    history, changes, overhead, names = (
        History(index, folder.network),
        Changes(index),
        Overhead(index),
        ValueNames(),
    )
    detail = Detail(index, names, span)
    handlers: dict[type, list[Callable[[Any], None]]] = {
        e.Send: [overhead.add_send, names.add_send],
        e.Loss: [overhead.add_loss],
        e.Round: [history.add_round],
        e.State: [history.add_state],
        e.Optimum: [history.add_optimum],
        e.Slot: [history.add_slot],
        e.Move: [changes.add_move],
        e.Link: [changes.add_link],
        e.Cells: [changes.add_cells],
        e.Fault: [detail.add_fault],
    }
    read = last_ns = 0
    for block in folder.blocks():
        events = block.events()
        for event in events:
            for handler in handlers.get(type(event), ()):
                handler(event)
        detail.add_block(block, events)
        read, last_ns = read + len(events), events[-1].time_ns
        if progress:
            progress(f"{read:,} events", read, folder.manifest.events)
    if progress:
        progress("finding what the rounds waited for", 0, None)
    return {
        "manifest": folder.manifest,
        "seed": str(folder.manifest.seed),  # JavaScript's numbers cannot hold every seed.
        "network": folder.network,
        "commodityIds": index.commodities,
        "result": result,
        "lastMs": last_ns / NS_PER_MS,
        "overhead": overhead.data(),
        "events": detail.data(),
        **history.data(result if filtered else None),
        **changes.data(),
        **words(folder, last_ns / NS_PER_MS),
        "newLinks": list(index.link)[len(folder.network.links) :],  # Only now have all been met.
        "blame": None if folder.manifest.level == "rounds" else blame(folder, span),
    }
