"""A run's result on one screen. The sentences are those of `traces.wording`, as on the report page."""

from pathlib import Path
from typing import NamedTuple

import msgspec

from emulator.cli.common import print_table, say
from emulator.cli.details import mbps, print_details
from emulator.result import Result
from scenarios import Scenario, Service
from traces.wording import outcome, story
from traces.wording.phrases import Record, counted

SCREEN_LINES = 24
#: A table or story that is cut to fit the screen keeps at least this many lines.
FEWEST_LINES = 4

Row = list[str]


class Table(NamedTuple):
    header: Row
    rows: list[Row]
    text_columns: int


def print_summary(scenario: Scenario, result: Result, folder: Path | None, details: bool = False) -> None:
    """With `details`, nothing is cut to fit the screen, and more tables follow."""
    result = result.without_history()
    facts, settings = result.as_dict(), msgspec.json.decode(msgspec.json.encode(scenario))
    head = [_heading(scenario, result), *filter(None, [outcome.assumptions(facts, settings)]), ""]
    tail = _conclusion(facts, settings)
    if result.warnings and not details:
        tail.append(f"Mind the {counted(len(result.warnings), 'warning')} on standard error.")
    foot = [f"Fingerprint {result.fingerprint}{'' if details else '; --details shows more'}"]
    foot += [f"Kept in {folder}; see it with `fairmesh view {folder}`."] if folder else []

    # The story and the services share what is left, after the table's header and two empty lines.
    room = None if details else SCREEN_LINES - len(head) - len(tail) - len(foot) - 3
    told = _story(facts, settings, room and room - min(len(scenario.services), FEWEST_LINES))
    _say(head)
    print_table(*_services(scenario, facts, settings, room and room - len(told)))
    _say(["", *told, *[""] * bool(told), *tail])
    if details:
        say()
        if len(result.phases) > 1 and not story.keeps_changing(facts, settings):
            print_table(*story.phase_table(facts, most_named=6), text_columns=6)
            say()
        print_details(result)
        say()
    _say(foot)


def _say(lines: list[str]) -> None:
    for line in lines:
        say(line)


def _heading(scenario: Scenario, result: Result) -> str:
    protocol, medium = scenario.protocol, scenario.medium
    how = {"tuned": f" ({protocol.mode})", "paper": f" ({protocol.preset}, {protocol.mode})"}.get(
        result.protocol, ""
    )
    air = [f"{medium.access} access", *["sinr reception"] * (medium.reception == "sinr")]
    air += [
        f"{ms:g} ms {what}" for what, ms in (("delay", medium.delay_ms), ("jitter", medium.jitter_ms)) if ms
    ]
    air += [
        f"{100 * p:g}% {what}" for what, p in (("loss", medium.loss), ("duplicates", medium.duplicate)) if p
    ]
    return (
        f"{result.scenario}: {len(scenario.nodes)} nodes, protocol {result.protocol}{how}, "
        f"{', '.join(air)}, seed {result.seed}"
    )


def _has_story(facts: Record, settings: Record) -> bool:
    """A run that the observer ends, with no timed event, has nothing to tell but its verdict."""
    return settings["protocol"]["quiet"] or facts["protocol"] == "wifi" or len(facts["phases"]) > 1


def _story(facts: Record, settings: Record, most: int | None) -> list[str]:
    """A story that is too long loses first the times when the nodes fell quiet, and then its middle."""
    moments = story.story(facts, settings) if _has_story(facts, settings) else []
    most = len(moments) if most is None else max(most, FEWEST_LINES)
    if len(moments) > most:
        moments = [moment for moment in moments if moment.label != "quiet" or moment is moments[-1]]
    lines = [f"{moment.time:>10}  {moment.sentence}" for moment in moments]
    if len(lines) > most:
        first, left_out = most // 2, len(lines) - most + 1
        lines[first : first + left_out] = [f"{'…':>10}  {left_out:,} more moments"]
    return lines


def _conclusion(facts: Record, settings: Record) -> list[str]:
    """Leaves out what the story has said: that the run settled, and that it ended with all nodes quiet."""
    verdict, told = outcome.verdict(facts, settings), _has_story(facts, settings)
    lines = [] if told and verdict.kind == "settled" else [f"{verdict.text}."]
    if lines or facts["ended"] != "quiet":
        lines += outcome.ending(facts, settings)
    lines += outcome.floors(facts, settings)
    return lines + [f"{name}: {text}." for name, text in outcome.figures(facts, settings).items()]


def _services(scenario: Scenario, facts: Record, settings: Record, most: int | None) -> Table:
    """Where there is no room for all, those that fared worst stay."""
    services, changing = list(scenario.services), story.keeps_changing(facts, settings)
    if changing:
        tracked = facts["tracking"]["services"]
        titles, cells = outcome.tracking_table(facts)
        merit = {name: 1.0 if own["share"] is None else own["share"] for name, own in tracked.items()}
    else:
        middle = (
            ["offered", "optimum", "state"] if facts["protocol"] == "wifi" else ["rate", "optimum", "off by"]
        )
        titles, merit = ["floor Mb/s", *middle, "delivered"], facts["delivered_mbps"]
        cells = {service.id: _rate_cells(facts, service.id) for service in services}
    left_out: list[Service] = []
    if most is not None and len(services) > (most := max(most, FEWEST_LINES)):
        services.sort(key=lambda service: merit.get(service.id, 1.0))
        services, left_out = services[: most - 1], services[most - 1 :]
    rows = [[s.id, f"{s.source} → {s.destination}", *cells[s.id]] for s in services]
    if left_out:
        rows.append(["…", f"{len(left_out):,} more, none {'worse' if changing else 'slower'}"])
    return Table(["service", "route", *titles], rows, 2)


def _rate_cells(facts: Record, name: str) -> Row:
    rate, best = facts["rates_mbps"][name], (facts["optimum_mbps"] or {}).get(name)
    if best and facts["protocol"] != "wifi":
        state = f"{round(rate / best - 1, 4) + 0:+.2%}"
    else:
        state = (
            "cut off"
            if name in facts["cut_off"]
            else "stopped"
            if name in facts["phases"][-1]["stopped"]
            else "-"
        )
    return [*map(mbps, (facts["floors_mbps"][name], rate, best)), state, mbps(facts["delivered_mbps"][name])]
