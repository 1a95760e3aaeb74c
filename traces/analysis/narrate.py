"""Explanations and comparisons in words."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from traces.analysis.blame import Blame, LinkBlame, NodeBlame
from traces.analysis.causes import Explanation, Holdup
from traces.analysis.compare import Change, Comparison
from traces.analysis.describe import describe, milliseconds, shown
from traces.events import AnyEvent, Content, Rate, Round, Send
from traces.filters import Filter
from traces.storage.layout import Manifest

_SPENT = {
    "airtime": "on the air",
    "delay": "in delay after sending",
    "queueing": "waiting to send",
    "timers": "waiting for timers",
    "repair": "from a loss to the next try",
    "other": "elsewhere",
}


def explanation_lines(why: Explanation, manifest: Manifest) -> Iterator[str]:
    event = why.chain[0].event
    yield describe(event)
    if isinstance(event, Rate) and event.ages:
        yield "\nValues used, oldest first:"
        for node, age_ns in sorted(event.ages, key=lambda value: -value[1]):
            yield f"{milliseconds(age_ns):>13} old  from {node}"
    for packet in event.contents if isinstance(event, Send) else ():
        yield from _packet_lines(packet)
    for title, steps in (("Critical path, latest first", why.chain[1:]), ("Other causes", why.other_causes)):
        if steps:
            yield f"\n{title}:"
            yield from (f"{milliseconds(step.age_ns):>13} before  {describe(step.event)}" for step in steps)
    yield f"\n{_ending(why, manifest)}"
    if total := why.chain[-1].age_ns:
        parts = (f"{milliseconds(ns)} {_SPENT[use]}" for use, ns in why.spent_ns.items() if ns)
        yield f"This path took {milliseconds(total)}: {', '.join(parts)}."
        effect, cause = max(pairwise(why.chain), key=lambda pair: pair[1].age_ns - pair[0].age_ns)
        wait = milliseconds(cause.age_ns - effect.age_ns)
        yield f"Its longest step is {wait}, from #{cause.event.id} to #{effect.event.id}."
    if why.lost_frames:
        yield "\nLost frames on this path, latest first:"
        yield from (line for holdup in why.lost_frames for line in _holdup_lines(holdup))
    elif isinstance(event, Round) and why.end in ("round", "origin") and len(why.chain) > 1:
        yield "No lost frame is on this path."


def _packet_name(packet: Content) -> str:
    return packet.kind + ("" if packet.round is None else f" of round {packet.round}")


def _packet_lines(packet: Content) -> Iterator[str]:
    awaited = f", awaited at {', '.join(packet.to)}" if packet.to else ""
    yield f"\nIt holds {_packet_name(packet)}{', again' * packet.repeat}{awaited}:"
    yield from (f"  {name}: {shown(value)}" for name, value in packet.values.items())


def _holdup_lines(holdup: Holdup) -> Iterator[str]:
    loss, repair = holdup.loss, holdup.repaired_by
    what = _packet_name(holdup.packet or Content(loss.message, {}, loss.round))
    yield (
        f"  Frame {loss.frame} from {loss.sender}, with {what}, was lost at {loss.node} "
        f"at {milliseconds(loss.time_ns)}: {loss.reason} (#{loss.id})."
    )
    clash = f"{loss.node} was busy with" if loss.reason == "busy" else "It collided with"
    for rival in holdup.collided_with:
        verb = f"{rival.node} was itself sending" if rival.node == loss.node else clash
        yield f"    {verb} frame {rival.frame}, {rival.message} from {rival.node} (#{rival.id})."
    for frame in sorted({*loss.with_frames} - {rival.frame for rival in holdup.collided_with}):
        yield f"    {clash} frame {frame}, which is not in the trace."
    yield from (f"    {clash} data from {a} to {b}." for a, b in loss.with_data)
    if repair:
        late = milliseconds(repair.time_ns - loss.time_ns)
        yield f"    Frame {repair.frame} made up for it {late} later (#{repair.id})."


def _ending(why: Explanation, manifest: Manifest) -> str:
    last = why.chain[-1].event
    if why.end == "gap":
        reason = "It was edited" if manifest.filter == Filter() else "It was recorded with a filter"
        return f"The trace has a gap: the cause #{last.causes[0]} is not in it. {reason}."
    if why.end == "origin" and isinstance(last, Round):
        return "This round is a timer period: it waits for no frame, so nothing held it up."
    return {
        "origin": f"#{last.id} has no recorded cause: the chain starts there.",
        "round": f"#{last.id} is no later than the end of the round before; --all goes further back.",
        "level": "The level `rounds` holds no causes; record the run at level `frames` to see them.",
        "limit": "The chain goes on; --limit N or --all shows more.",
    }[why.end]


def blame_table(
    title: str, ranked: Sequence[LinkBlame | NodeBlame], total_ms: float
) -> tuple[list[str], list[list[str]]]:
    """The header and the rows. A cause that took no time has no column."""
    causes = [cause for cause in ranked[0].by_cause if any(each.by_cause[cause] for each in ranked)]
    header, rows = [title, "ms", "share", *causes], []
    for each in ranked:
        name = each.node if isinstance(each, NodeBlame) else f"{each.sender} → {each.receiver}"
        times = (f"{each.by_cause[cause]:,.1f}" for cause in causes)
        rows.append([name, f"{each.ms:,.1f}", f"{each.ms / total_ms:.1%}", *times])
        if isinstance(each, LinkBlame) and "repair" in causes:
            rows[-1].append(next(iter(each.repair_by_reason), ""))
    return [*header, "main loss"][: len(rows[0])], rows


def blame_lines(found: Blame) -> Iterator[str]:
    if not found.rounds:
        yield "No round waited for a frame. Either none is in this range, or each was a timer period, as in"
        yield "mode free. There, `why` on a `rate` event shows how old each neighbour's values were."
        return
    yield f"{found.rounds:,} round{'s' * (found.rounds > 1)} took {found.total_ms:,.1f} ms."
    yield "A node's time includes that of the links on which it sends."
    yield "`repair` runs from a lost frame to the next try, and `queueing` is the wait for the air."
    if found.unexplained_ms >= 0.05:
        yield f"The trace gives no cause for {found.unexplained_ms:,.1f} ms."


def divergence_lines(comparison: Comparison, names: tuple[str, str]) -> Iterator[str]:
    divergence, matching = comparison.divergence, f"{comparison.matching_events:,}"
    if divergence is None:
        ending = "." if comparison.complete else "; there are no more to compare, as a run is incomplete."
        yield f"All {matching} events match{ending}"
        return
    width = max(map(len, names))
    yield f"First difference, after {matching} matching events:"
    yield f"  {names[0]:<{width}}  {_side(divergence.a)}"
    yield f"  {names[1]:<{width}}  {_side(divergence.b)}"
    for change in divergence.fields[:8]:
        yield f"  {change.key}: {_brief(change.a)} -> {_brief(change.b)}"


def figure_row(figure: Change) -> list[str]:
    """A figure's name, its two values, and the change."""
    a, b = figure.a, figure.b
    if a == b:
        change = ""
    elif type(a) in (int, float) and type(b) in (int, float):
        change = f"{(b - a) / a * 100:+,.4g}%" if a and abs(b - a) < 100 * abs(a) else f"{b - a:+,.6g}"
    else:
        change = "differs"
    return [figure.key, _cell(a), _cell(b), change]


def _side(event: AnyEvent | None) -> str:
    return "(no more events)" if event is None else describe(event)


def _brief(value: object) -> str:
    text = "absent" if value is None else repr(value)
    return text if len(text) <= 100 else f"{text[:100]}..."


def _cell(value: object) -> str:
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case float():
            return f"{value:,.1f}" if abs(value) >= 1e5 else f"{value:,.6g}"
    return str(value)
