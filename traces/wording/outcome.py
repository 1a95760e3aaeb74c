"""What a run came to: its verdict, how it ended, what it cost and what it took for granted."""

from collections import Counter
from math import fsum
from typing import Literal, NamedTuple

from traces.wording.phrases import Record, counted, events_of, listed, seconds, size
from traces.wording.story import keeps_changing

#: What people are told, for each reason that a trace or a result gives for a loss.
LOSS_CAUSES = {
    "weak": "too weak",
    "collision": "interference",
    "busy": "radio busy",
    "half-duplex": "radio busy",
    "random": "random loss",
    "burst": "random loss",
    "down": "node down",
    "cut": "link cut",
    "route": "radio retuned",
}
_ENDINGS = {
    "settled": "The observer ended the run after {}.",
    "quiet": "The run ended with every node quiet, after {}.",
    "steady": "The traffic was steady after {}.",
    "duration": "The run lasted its run.duration_ms: {}.",
    "max_rounds": "The run reached run.max_rounds after {}.",
    "max_ms": "The run reached run.max_ms after {}.",
    "last_round": "The protocol finished its last outer iteration after {}.",
    "stalled": "Values were not getting through, so the stalled run was ended after {}.",
    "diverged": "The protocol diverged after {}; these are its last usable values.",
}


class Verdict(NamedTuple):
    text: str
    kind: Literal["settled", "unsettled", "unjudged"]


def verdict(result: Record, settings: Record) -> Verdict:
    last = result["phases"][-1]
    if keeps_changing(result, settings):
        return Verdict(f"Delivered {share(result['tracking']['share'])} of the moving optimum", "unjudged")
    if result["protocol"] == "wifi":
        return Verdict("Plain Wi-Fi: nothing is allocated, and sources send at their demand", "unjudged")
    if result["settled"]:
        when = f"at round {result['settled_round']:,}, after {result['settled_ms']:,.1f} ms"
        if last["events"]:
            when = f"after the last change ({events_of(last)}), in {seconds(last['ms_to_settle'])}"
        return Verdict(f"Settled to {100 * settings['run']['tolerance']:g}% {when}", "settled")
    if result["error"] is None:
        return Verdict("Settling was not judged: no optimum was computed", "unjudged")
    if good := last["good_rounds"]:
        why = f"it was within the tolerance for only its last {counted(good, 'round')}, of 101 needed"
    elif not result["rounds"]:
        why = "no round was completed"
    else:
        why = f"the worst rate is {result['error']:.2%} off the optimum"
    return Verdict(f"Did not settle: {why}", "unsettled")


def share(value: float | None) -> str:
    return "-" if value is None else f"{value:.1%}"


def tracking_table(result: Record) -> tuple[list[str], dict[str, list[str]]]:
    """How well each service followed its optimum: the titles of the columns, and a row for each service."""
    services = result["tracking"]["services"]
    rows = {name: [share(own["share"]), seconds(own["below_floor_ms"])] for name, own in services.items()}
    return ["share of its optimum", "below its floor"], {
        name: rows.get(name, ["-", "-"]) for name in result["rates_mbps"]
    }


def ending(result: Record, settings: Record) -> list[str]:
    """How the run ended and, unless it had settled, how far from done it was."""
    run, took, tracking = settings["run"], seconds(result["duration_ms"]), result.get("tracking", {})
    if keeps_changing(result, settings):
        span = f"from {seconds(tracking['from_ms'])} to {seconds(tracking['to_ms'])}"
        return [f"The mesh kept changing. Shares count {span}, in windows of {run['window_ms']:g} ms."]
    if result["protocol"] == "wifi" and result["ended"] != "duration":
        cut = "" if result["ended"] == "steady" else f", which was cut short ({result['ended']})"
        return [f"Traffic was measured for {seconds(run['measure_ms'])}, after {took} of warm-up{cut}."]
    ran = f"{counted(result['rounds'], 'round')} and {took}"
    lines = [_ENDINGS.get(result["ended"], "The run ended after {}.").format(ran)]
    if not result["settled"] and result["protocol"] != "wifi":
        trend = f"The trend is: {result['trend']}. " if result.get("trend") else ""
        gaps = f"{result['overload']:.2%}, and the worst flow imbalance {result['imbalance']:.2%}"
        lines.append(f"{trend}The worst overload is {gaps}.")
    return lines


def floors(result: Record, settings: Record) -> list[str]:
    """What became of the floors, if they were not all met in the end."""
    below, scale = result.get("below_floor") and not keeps_changing(result, settings), result["floor_scale"]
    lines = [f"Below their floors: {listed(result['below_floor'], 8)}."] if below else []
    return lines + [f"The floors did not fit, and stand at {scale:.2%} of what was asked."] * (scale < 1)


def assumptions(result: Record, settings: Record) -> str | None:
    """One sentence on the help that the nodes had, if any."""
    assumed = _assumed_by(settings) if result.get("assumptions") is None else result["assumptions"]
    ideal = settings["run"].get("profile", "ideal") == "ideal" and result["protocol"] != "wifi"
    cure = " With --set run.profile=realistic, the nodes get less help." if ideal else ""
    return f"This run assumes {listed(assumed)}.{cure}" if assumed else None


def _assumed_by(settings: Record) -> list[str]:
    """For a result of release 0.1 or 0.2, which lists none."""
    protocol = settings["protocol"]
    helps = {
        "control frames that never collide": settings["medium"]["access"] == "ideal",
        "a map that is given": protocol.get("knowledge", "given") == "given",
        "floors scaled centrally": protocol["floors"] == "scale" and settings["run"]["optimum"],
        "an observer that ends the negotiation": not protocol["quiet"],
    }
    return [what for what, holds in helps.items() if holds and protocol["name"] != "wifi"]


def figures(result: Record, settings: Record) -> dict[str, str]:
    """The few numbers that sum a run up, each under its heading."""
    whole, to_settle = result["overhead"], result["overhead_to_settle"]
    control, data = [f"{size(whole['bytes'])} in {counted(whole['frames'], 'frame')}"], []
    if keeps_changing(result, settings):
        control = [
            f"{size(result['tracking']['control_bytes_per_s'])} a second",
            f"{control[0]} in the whole run",
        ]
        data.append(_collisions(result, settings, whole=True))
    else:
        if to_settle and len(result["phases"]) == 1:
            control.append(f"{size(to_settle['bytes'])} to settle")
        if quiet := result["quiet"]:
            control.append(f"{quiet['idle_bytes_per_s']:,.0f} bytes a second when idle")
        data += [
            f"{fsum(result['delivered_mbps'].values()):,.2f} Mb/s delivered",
            _collisions(result, settings),
        ]
    return {"Control": "; ".join(control), "Data": "; ".join(data)}


def _collisions(result: Record, settings: Record, whole: bool = False) -> str:
    """`collisions` counts those since the cells last changed, and `traffic.collisions` all of them."""
    last, every = result["collisions"], result["traffic"]["collisions"]
    if whole or result["protocol"] == "wifi":
        return f"{counted(every, 'collision')} in the whole run"
    if every == last:
        return counted(last, "collision")
    if settings.get("tdma", {}).get("scheduler", "coordinator") != "coordinator":
        return f"{counted(every, 'collision')}, {f'{last:,}' if last else 'none'} in the final cells"
    return f"{counted(last, 'collision')} ({every - last:,} under earlier schedules)"


def losses(result: Record) -> list[str]:
    """A sentence each for control and for data, if any was lost."""
    parts = {"control frames, at each neighbour": result["overhead"], "data transmissions": result["traffic"]}
    lines = []
    for what, part in parts.items():
        causes: Counter[str] = Counter()
        for reason, count in part.get("lost_by_cause", {}).items():
            causes[LOSS_CAUSES.get(reason, reason)] += count
        if causes:
            lines.append(f"Lost {what}: {', '.join(f'{n:,} {cause}' for cause, n in causes.most_common())}.")
    return lines
