"""A run's result, for people."""

from collections import Counter
from pathlib import Path

from emulator.cli.common import print_table, say
from emulator.cli.story import assumptions, event_name, story
from emulator.phy.account import Counts
from emulator.preflight import for_wifi
from emulator.result import Phase, Result
from scenarios import Scenario

_CAUSES = {
    "weak": "too weak",
    "collision": "interference",
    "busy": "radio busy",
    "half-duplex": "radio busy",
    "random": "medium.loss",
    "burst": "medium.loss",
    "down": "node down",
    "cut": "link cut",
    "route": "radio retuned",
}


def print_summary(scenario: Scenario, result: Result, folder: Path | None, details: bool = False) -> None:
    if result.protocol == "wifi":
        _print_wifi(for_wifi(scenario), result)
    else:
        _print_allocation(scenario, result)
    _print_losses("control frames, at each neighbour", result.overhead.lost_by_cause)
    _print_losses("data transmissions", result.traffic.lost_by_cause)
    say()
    say(f"Fingerprint {result.fingerprint}")
    if folder:
        say(f"Kept in {folder}; see it with `fairmesh view {folder}`.")


def _print_allocation(scenario: Scenario, result: Result) -> None:
    say(_heading(scenario, result))
    if assumed := assumptions(scenario):
        say(assumed)
    say()
    _print_services(scenario, result, allocated=True)
    say()
    told = story(scenario, result) if scenario.protocol.quiet else []
    for line in [*told, *[""] * bool(told), *_outcome(scenario, result)]:
        say(line)
    if len(result.phases) > 1 and not told:
        say()
        header = ("at ms", "events", "outcome", "rounds", "ms", "bytes")
        print_table(header, map(_phase_row, result.phases), text_columns=3)
    say()
    _print_overhead(result)
    say()
    _print_schedule(result)


def _print_wifi(scenario: Scenario, result: Result) -> None:
    say(_heading(scenario, result))
    say("Nothing is allocated: sources send at their demand.")
    say()
    _print_services(scenario, result, allocated=False)
    say()
    for line in story(scenario, result):
        say(line)
    why = "the warm-up is over" if result.ended == "steady" else f"ended by {result.ended}"
    say(f"{result.duration_ms / 1000:8,.2f} s  {why}; measuring for {scenario.run.measure_ms / 1000:g} s")
    if result.below_floor:
        say()
        say(f"Below their floors: {', '.join(result.below_floor)}.")
    say()
    _print_overhead(result)
    say()
    use = _print_traffic(result)
    say(f"Sent {result.traffic.transmissions:,} data frames, of which {result.collisions:,} collided; {use}.")


def _print_losses(what: str, by_reason: dict[str, int]) -> None:
    causes: Counter[str] = Counter()
    for reason, count in by_reason.items():
        causes[_CAUSES[reason]] += count
    if causes:
        say(f"Lost {what}: {', '.join(f'{count:,} {cause}' for cause, count in causes.most_common())}.")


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


def _mbps(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}" if value >= 1000 else f"{value:#.4g}" if value else "0"


def _print_services(scenario: Scenario, result: Result, allocated: bool) -> None:
    optimum, rows = result.optimum_mbps or {}, []
    for service in scenario.services:
        name, best, rate = service.id, optimum.get(service.id), result.rates_mbps[service.id]
        state = (
            "cut off" if name in result.cut_off else "stopped" if name in result.phases[-1].stopped else "-"
        )
        rates = (result.floors_mbps[name], rate, best)
        off = f"{round(rate / best - 1, 4) + 0:+.2%}" if best and allocated else state
        rows.append((name, f"{service.source} → {service.destination}", *map(_mbps, rates), off))
    titles = ("rate", "optimum", "off by") if allocated else ("offered", "optimum", "state")
    print_table(("service", "route", "floor Mb/s", *titles), rows, text_columns=2)


def _outcome(scenario: Scenario, result: Result) -> list[str]:
    ran = f"{result.rounds:,} rounds and {result.duration_ms:,.1f} ms"
    ended = {
        "settled": f"The observer ended the run after {ran}.",
        "quiet": f"The run ended with every node quiet, after {ran}.",
        "steady": f"The traffic was steady after {ran}.",
        "max_rounds": f"The run reached run.max_rounds after {ran}.",
        "max_ms": f"The run reached run.max_ms after {ran}.",
        "last_round": f"The protocol finished its last outer iteration after {ran}.",
        "stalled": f"Values were not getting through, so the stalled run was ended after {ran}.",
        "diverged": f"The protocol diverged after {ran}; these are its last usable values.",
    }[result.ended]
    gaps = f"the worst overload is {result.overload:.2%}, and the worst flow imbalance {result.imbalance:.2%}"
    if result.settled:
        tolerance = 100 * scenario.run.tolerance
        verdict = (
            f"Settled to {tolerance:g}% at round {result.settled_round:,}, after {result.settled_ms:,.1f} ms."
        )
    elif good := result.phases[-1].good_rounds:
        verdict = (
            f"Did not settle: it was within the tolerance for only its last {good} rounds, of 101 needed."
        )
    elif result.error is None:
        verdict = f"Settling was not judged, as run.optimum is off; {gaps}."
    else:
        verdict = f"Did not settle: the worst rate is {result.error:.2%} off the optimum; {gaps}."
    lines = [verdict, ended]
    if result.below_floor:
        lines.append(f"Below their floors: {', '.join(result.below_floor)}.")
    if result.floor_scale < 1:
        lines.append(f"The floors did not fit, and stand at {result.floor_scale:.2%} of what was asked.")
    if quiet := result.quiet:
        lines.append(
            f"The nodes fell quiet at round {quiet.round:,}, after {quiet.bytes / 1e6:,.2f} MB. "
            f"Idle, they send {quiet.idle_frames_per_s:,.1f} frames "
            f"and {quiet.idle_bytes_per_s:,.0f} bytes a second."
        )
    if ages := result.value_age_ms:
        lines.append(
            f"Other nodes' values were {ages.mean:,.1f} ms old when used, and at most {ages.max:,.1f} ms."
        )
    return lines


def _phase_row(phase: Phase) -> tuple[str, ...]:
    outcome = "settled" if phase.settled else "not settled"
    if not phase.settled and phase.good_rounds:
        outcome += f", good for only {phase.good_rounds} rounds"
    elif not phase.settled and phase.error is not None:
        outcome += f", {phase.error:.1%} off"
    if phase.floor_scale < 1:
        outcome += f"; floors at {phase.floor_scale:.1%}"
    if phase.cut_off:
        outcome += f"; cut off: {', '.join(phase.cut_off)}"
    costs = (phase.rounds_to_settle, phase.ms_to_settle, phase.bytes_to_settle)
    events = ", ".join(map(event_name, phase.events)) or "(beginning)"
    return (
        f"{phase.at_ms:,.0f}",
        events,
        outcome,
        *("-" if cost is None else f"{cost:,.0f}" for cost in costs),
    )


def _print_overhead(result: Result) -> None:
    def row(title: str, counts: Counts) -> tuple[str, ...]:
        whole = (counts.deliveries, counts.lost, counts.retransmissions)
        return (
            title,
            f"{counts.frames:,}",
            f"{counts.bytes:,}",
            f"{counts.airtime_ms:,.1f}",
            *(f"{n:,}" for n in whole),
        )

    rows = [row("to settle", result.overhead_to_settle)] if result.overhead_to_settle else []
    rows.append(row("whole run", result.overhead))
    rows += [row(f"  {kind}", counts) for kind, counts in result.overhead.by_kind.items()]
    print_table(("overhead", "frames", "bytes", "airtime ms", "deliveries", "lost", "repeats"), rows)


def _print_traffic(result: Result) -> str:
    """Returns a clause on the channels' use, for the line that follows."""
    rows = []
    for name, service in result.traffic.services.items():
        latency = service.latency_ms
        delays = (f"{latency.median:,.1f}", f"{latency.p99:,.1f}") if latency else ("-", "-")
        drops = ", ".join(f"{count:,} {cause}" for cause, count in service.dropped.items() if count)
        gamma = "-" if service.gamma is None else f"{service.gamma:,.2f}"
        rows.append((name, _mbps(service.delivered_mbps), gamma, *delays, drops or "0"))
    print_table(("service", "delivered Mb/s", "γ", "latency ms", "99th pct", "dropped"), rows)
    say()
    return "channels in use " + ", ".join(f"{share:.0%}" for share in result.traffic.channel_utilisation)


def _print_schedule(result: Result) -> None:
    if not result.schedule:
        say("No schedule was installed, so no traffic was delivered.")
        return
    use = _print_traffic(result)
    say(f"Schedule: {len(result.schedule):,} transmissions in {result.slots:,} slots; {use}.")
    earlier = result.traffic.collisions - result.collisions
    before = f" ({earlier:,} under earlier schedules)" if earlier else ""
    say(f"Executed {result.traffic.frames:,} frames, with {result.collisions:,} collisions{before}.")
