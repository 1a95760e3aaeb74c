"""What `fairmesh run --details` adds to the summary: overhead by kind, traffic, slots and losses."""

from emulator.cli.common import print_table, say
from emulator.phy.account import Counts
from emulator.result import Result
from traces.wording.outcome import losses


def mbps(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}" if value >= 1000 else f"{value:#.4g}" if value else "0"


def print_details(result: Result) -> None:
    _print_overhead(result)
    say()
    _print_traffic(result)
    say()
    for line in [*_negotiation(result), _slots(result), *losses(result.as_dict())]:
        say(line)
    for warning in result.warnings:
        say(f"Warning: {warning}")


def _print_overhead(result: Result) -> None:
    def row(title: str, counts: Counts) -> tuple[str, ...]:
        whole = (f"{n:,}" for n in (counts.deliveries, counts.lost, counts.retransmissions))
        return title, f"{counts.frames:,}", f"{counts.bytes:,}", f"{counts.airtime_ms:,.1f}", *whole

    title = "to settle" if len(result.phases) == 1 else "to the last settling"
    rows = [row(title, result.overhead_to_settle)] if result.overhead_to_settle else []
    rows.append(row("whole run", result.overhead))
    rows += [row(f"  {kind}", counts) for kind, counts in result.overhead.by_kind.items()]
    print_table(("overhead", "frames", "bytes", "airtime ms", "deliveries", "lost", "repeats"), rows)


def _print_traffic(result: Result) -> None:
    rows = []
    for name, service in result.traffic.services.items():
        latency = service.latency_ms
        delays = (f"{latency.median:,.1f}", f"{latency.p99:,.1f}") if latency else ("-", "-")
        drops = ", ".join(f"{count:,} {cause}" for cause, count in service.dropped.items() if count)
        gamma = "-" if service.gamma is None else f"{service.gamma:,.2f}"
        rows.append((name, mbps(service.delivered_mbps), gamma, *delays, drops or "0"))
    print_table(("service", "delivered Mb/s", "γ", "latency ms", "99th pct", "dropped"), rows)


def _negotiation(result: Result) -> list[str]:
    lines = []
    if quiet := result.quiet:
        lines.append(
            f"The nodes fell quiet at round {quiet.round:,}, after {quiet.bytes / 1e6:,.2f} MB. "
            f"Idle, they send {quiet.idle_frames_per_s:,.1f} frames a second."
        )
    if ages := result.value_age_ms:
        lines.append(
            f"Other nodes' values were {ages.mean:,.1f} ms old when used, and at most {ages.max:,.1f} ms."
        )
    return lines


def _slots(result: Result) -> str:
    use = "channels in use " + ", ".join(f"{share:.0%}" for share in result.traffic.channel_utilisation)
    if result.protocol == "wifi":
        return f"Sent {result.traffic.transmissions:,} data frames; {use}."
    if not result.schedule:
        return "No node had a slot to send in at the end."
    return f"Slots at the end: {len(result.schedule):,} transmissions in a frame of {result.slots:,}; {use}."
