"""What `fairmesh check` adds under `medium.reception = "sinr"`."""

from collections.abc import Sequence
from typing import Any

from emulator.cli.common import print_table, progress_bar, say, warn
from emulator.interference_range import RangeSearch
from emulator.phy.sinr.link_budget import Failure
from protocols.slots import Entry
from scenarios import Network, Scenario
from scenarios.files.wording import counted

MOST_ROWS = 30


def signal_facts(scenario: Scenario, network: Network, entries: Sequence[Entry] | None) -> dict[str, Any]:
    """Of these entries, or else of the central schedule. Nothing is solved if `run.optimum` is off."""
    with progress_bar() as show:
        search = RangeSearch(scenario, network, show)
        own = search.trial(scenario.network.interference_m) if scenario.run.optimum else None
        smallest = own and search.smallest()
    for warning in search.propagation.warnings():
        warn(warning)
    return {
        "schedule": "given" if entries is not None else own and "central",
        "transmissions": len(entries) if entries is not None else own and own.transmissions,
        "failures": search.failures(entries) if entries is not None else own and own.failures,
        "scheduled_mbps": own and own.scheduled_mbps,
        "smallest_interference_m": smallest and smallest.interference_m,
        "scheduled_mbps_at_smallest": smallest and smallest.scheduled_mbps,
    }


def print_signals(facts: dict[str, Any], scenario: Scenario) -> None:
    say()
    if failures := facts["failures"]:
        total = counted(facts["transmissions"], "transmission")
        say(f"Under sinr, {len(failures):,} of the {facts['schedule']} schedule's {total} would fail:")
        _print_failures(failures)
    elif facts["schedule"]:
        say(f"Under sinr, no transmission of the {facts['schedule']} schedule would fail.")
    if any(failure.cause == "weak" for failure in failures or ()):
        say("No interference_m helps those that are too weak.")
    if not scenario.run.optimum:
        say("No central schedule was checked under sinr, as run.optimum is false.")
    elif (metres := facts["smallest_interference_m"]) is None:
        say("No network.interference_m was found at which the central schedule is safe from interference.")
    else:
        say(
            f"The smallest network.interference_m at which none would fail by interference is {metres:g}; it "
            f"is now {scenario.network.interference_m:g}. The central schedule then carries "
            f"{facts['scheduled_mbps_at_smallest']:.4g} Mb/s, and now {facts['scheduled_mbps']:.4g}. "
            "The nodes of a run make their own schedule, which may need more."
        )


def _print_failures(failures: Sequence[Failure]) -> None:
    slots: dict[tuple[str, ...], list[int]] = {}
    for failure in sorted(failures, key=lambda failure: failure.sinr_db - failure.needed_db):
        entry = failure.entry
        cause = "too weak" if failure.cause == "weak" else _some(failure.interferers, 4)
        levels = f"{failure.sinr_db:.1f}", f"{failure.needed_db:.1f}", f"{failure.loss:.1%}"
        row = f"{entry.sender} → {entry.receiver}", cause, str(entry.channel), *levels
        slots.setdefault(row, []).append(entry.slot)
    rows = [(row[0], _some(numbers, 5), *row[1:]) for row, numbers in slots.items()]
    header = "link", "slots", "spoilt by", "channel", "SINR dB", "needs", "loss"
    print_table(header, rows[:MOST_ROWS], text_columns=3)
    if len(rows) > MOST_ROWS:
        say(f"Those are the worst {MOST_ROWS} of {len(rows):,} lines; --json has all.")


def _some(items: Sequence[object], most: int) -> str:
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most} more" if len(items) > most else "")
