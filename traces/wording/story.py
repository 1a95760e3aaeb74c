"""What happened in a run and when: its moments in order, and a table of its phases."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from traces.wording.phrases import Record, counted, events_of, listed, longest, seconds, size

#: A gap between packets that is shorter than this needs no restoring.
BRIEF_MS = 250
#: A run with more phases than this is told by how well it followed the optimum, not phase by phase.
MOST_PHASES = 6
#: A sentence names no more services than this.
MOST_NAMED = 2


class Moment(NamedTuple):
    ms: float
    #: A word or two for a time axis, and the whole sentence.
    label: str
    sentence: str
    topic: Literal["fault", "data", "settled", "nodes"]

    @property
    def time(self) -> str:
        return f"{self.ms / 1000:,.2f} s"


def keeps_changing(result: Record, settings: Record) -> bool:
    """Whether the mesh changed too often to settle in between, so that `tracking` is the measure."""
    dynamics = {key: value for key, value in settings.get("dynamics", {}).items() if value}
    drawn = dynamics.keys() - {"speedup", "speed_mps"}
    return bool(result.get("tracking") and (drawn or len(result["phases"]) > MOST_PHASES))


def story(result: Record, settings: Record) -> list[Moment]:
    """A moment that the run did not reach, or that its release did not report, is left out."""
    moments = list(_start(result))
    for phase in () if keeps_changing(result, settings) else result["phases"]:
        if phase["events"]:
            moments += _fault(phase, _data_flowed(result))
        moments += _recovery(phase, settings["run"]["tolerance"])
    if (quiet := result.get("quiet")) and "quiet_ms" not in result["phases"][-1]:
        moments.append(Moment(quiet["at_ms"], "quiet", "all nodes are quiet", "nodes"))
    return sorted(moments, key=lambda moment: moment.ms)


def phase_table(result: Record, most_named: int | None = None) -> tuple[list[str], list[list[str]]]:
    """The header, and a row for each phase. Times and costs count from the start of the phase."""
    header = ["from", "events", "outcome", "to settle", "longest outage", "below the floor"]
    rows = [
        [
            seconds(phase["at_ms"]),
            events_of(phase) or "the start",
            _outcome(phase),
            f"{seconds(phase['ms_to_settle'])}, {_cost(phase)}" if phase["settled"] else "-",
            longest(phase.get("outage_ms", {}), most_named) or "-",
            longest(phase.get("below_floor_ms") or {}, most_named) or "-",
        ]
        for phase in result["phases"]
    ]
    shown = 4 if not _data_flowed(result) else 6 if "below_floor_ms" in result["phases"][0] else 5
    return header[:shown], [row[:shown] for row in rows]


def _data_flowed(result: Record) -> bool:
    """Otherwise data waited until the negotiation was over, and a gap in it says nothing."""
    return bool(result.get("delivered_series")) and "outage_ms" in result["phases"][0]


def _start(result: Record) -> Iterator[Moment]:
    if (found_ms := result.get("discovered_ms")) is not None:
        yield Moment(found_ms, "found each other", "the nodes have found each other", "nodes")
    firsts = [result["first_data_ms"][service] for service in result["phases"][0].get("outage_ms", ())]
    if firsts and None not in firsts and _data_flowed(result):
        yield Moment(max(firsts), "first data", "every service has had its first data", "data")


def _fault(phase: Record, data_flowed: bool) -> Iterator[Moment]:
    """The events that began a phase, and what they did to the services."""
    at_ms, events, outages = phase["at_ms"], events_of(phase), phase["outage_ms"] if data_flowed else {}
    short = longest(phase.get("below_floor_ms") or {}, MOST_NAMED)
    below = f"; below the floor: {short}" if short and data_flowed else ""
    told = events + (f"; cut off: {listed(phase['cut_off'], MOST_NAMED)}" if phase["cut_off"] else "")
    if not outages:
        yield Moment(at_ms, events, told, "fault")
    elif (worst := max(outages.values())) < BRIEF_MS:
        yield Moment(
            at_ms, events, f"{told}; no service is out for more than {seconds(worst)}{below}", "fault"
        )
    elif phase["restored_ms"] is None:
        yield Moment(
            at_ms, events, f"{told}; not restored; out: {longest(outages, MOST_NAMED)}{below}", "fault"
        )
    else:
        yield Moment(at_ms, events, told, "fault")
        sentence = f"restored; out: {longest(outages, MOST_NAMED)}{below}"
        yield Moment(at_ms + phase["restored_ms"], "restored", sentence, "data")


def _recovery(phase: Record, tolerance: float) -> Iterator[Moment]:
    if phase["settled"]:
        sentence = f"settled to {100 * tolerance:g}%, in {_cost(phase)}"
        yield Moment(phase["at_ms"] + phase["ms_to_settle"], "settled", sentence, "settled")
    if phase.get("quiet_ms") is not None:
        off = "" if phase["error"] is None else f", {phase['error']:.2%} off the optimum"
        yield Moment(phase["at_ms"] + phase["quiet_ms"], "quiet", f"all nodes are quiet{off}", "nodes")


def _cost(phase: Record) -> str:
    return f"{counted(phase['rounds_to_settle'], 'round')} and {size(phase['bytes_to_settle'])}"


def _outcome(phase: Record) -> str:
    if phase["settled"]:
        outcome = "settled"
    elif phase["good_rounds"]:
        outcome = f"not settled, good for only {counted(phase['good_rounds'], 'round')}"
    else:
        outcome = "not judged" if phase["error"] is None else f"not settled, {phase['error']:.1%} off"
    if phase["floor_scale"] < 1:
        outcome += f"; floors at {phase['floor_scale']:.1%}"
    return outcome + (f"; cut off: {listed(phase['cut_off'], 6)}" if phase["cut_off"] else "")
