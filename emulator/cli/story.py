"""What happened in a run and when, and what the run took for granted."""

from collections.abc import Iterator

from emulator.result import Phase, Result
from scenarios import Scenario, TimedEvent

#: A gap between packets that is shorter than this needs no restoring.
BRIEF_MS = 250


def assumptions(scenario: Scenario) -> str | None:
    """One line on the help that the nodes had, if any."""
    protocol = scenario.protocol
    helps = {
        "control frames that never collide": scenario.medium.access == "ideal",
        "a map that is given": protocol.knowledge == "given",
        "floors scaled centrally": protocol.floors == "scale" and scenario.run.optimum,
        "an observer that ends the negotiation": not protocol.quiet,
    }
    if not (assumed := [what for what, holds in helps.items() if holds]):
        return None
    listed = " and ".join(filter(None, [", ".join(assumed[:-1]), assumed[-1]]))
    cure = "; --set run.profile=realistic drops that" if scenario.run.profile == "ideal" else ""
    return f"This run assumes {listed}{cure}."


def story(scenario: Scenario, result: Result) -> list[str]:
    moments = [moment for phase in result.phases for moment in _moments(scenario, phase)]
    if result.discovered_ms is not None:
        moments.append((result.discovered_ms, "the nodes have found each other"))
    firsts = [result.first_data_ms[service] for service in result.phases[0].outage_ms]
    if firsts and None not in firsts:
        moments.append((max(filter(None, firsts)), "every service has had its first data"))
    return [f"{ms / 1000:8,.2f} s  {what}" for ms, what in sorted(moments, key=lambda moment: moment[0])]


def event_name(event: TimedEvent) -> str:
    return f"{event.kind} {event.node or event.service or f'{event.sender}–{event.receiver}'}"


def _moments(scenario: Scenario, phase: Phase) -> Iterator[tuple[float, str]]:
    if phase.events:
        yield phase.at_ms, ", ".join(map(event_name, phase.events))
    if phase.events and phase.outage_ms:
        service, out_ms = max(phase.outage_ms.items(), key=lambda outage: outage[1])
        if out_ms < BRIEF_MS:
            yield phase.at_ms, f"no service is out for more than {out_ms / 1000:,.2f} s"
        elif phase.restored_ms is None:
            yield phase.at_ms, f"not restored: {service} is out for {out_ms / 1000:,.2f} s and more"
        else:
            longest = f"the longest outage was {out_ms / 1000:,.2f} s, of {service}"
            yield phase.at_ms + phase.restored_ms, f"restored; {longest}"
    if phase.ms_to_settle is not None:
        cost = f"{phase.rounds_to_settle:,} rounds and {(phase.bytes_to_settle or 0) / 1e6:,.2f} MB"
        yield phase.at_ms + phase.ms_to_settle, f"settled to {100 * scenario.run.tolerance:g}%, in {cost}"
    if phase.quiet_ms is not None:
        off = "" if phase.error is None else f", {phase.error:.2%} off the optimum"
        yield phase.at_ms + phase.quiet_ms, f"all nodes are quiet{off}"
