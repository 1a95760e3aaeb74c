"""A k7 trace or a movement file, as a survey of its nodes that has the file played as `[dynamics]`."""

import math
from collections import defaultdict
from pathlib import Path
from statistics import fmean

import numpy as np

from scenarios import limits
from scenarios.dynamics.link_traces import LinkTrace, is_k7, read_link_trace
from scenarios.dynamics.movement import Movement, movement_format, read_movement
from scenarios.errors import InputError
from scenarios.files.attachments import params_name
from scenarios.files.text import located, read_bytes
from scenarios.files.wording import counted
from scenarios.graph.topology import pairs_within
from scenarios.importers.survey import Notes, Report, Site, Survey, some
from scenarios.settings import NetworkSettings

#: The scenario lists the links of a trace that deliver this share of frames both ways. A run plays them all.
_GOOD_PDR = 0.5
#: How many moments of a movement are searched for one at which nodes are in range of each other.
_MOMENTS = 100


def read_recording(path: Path, data: bytes, text: str, notes: Notes) -> Survey | None:
    """None if the file is neither kind. Errors name the file."""
    files = {path.name: data}
    if is_k7(text):
        trace = read_link_trace(data, str(path))
        with located(path):
            survey, key, seconds = _trace_survey(trace, notes), "link_trace", trace.seconds
    elif _is_movement(path, text):
        if (name := params_name(path.name)) and path.with_name(name).is_file():
            files[name] = read_bytes(path.with_name(name))
        movement = read_movement(data, str(path), files.get(name, b""))
        with located(path):
            survey, key, seconds = _movement_survey(movement, notes), "movement", movement.seconds
    else:
        return None
    survey.carried["dynamics"], survey.files = {key: path.name}, files
    notes.assume(
        f"a run plays all {seconds:,.0f} s of the file; run.duration_ms cuts it short, and dynamics.speedup "
        "plays it faster"
        if seconds
        else "nothing in the file changes after its start, so a run meets one state throughout"
    )
    return survey


def _is_movement(path: Path, text: str) -> bool:
    """Lines of three numbers could as well be a list of weighted links, unless the file's name says so."""
    kind = movement_format(text)
    if kind != "bonnmotion" or params_name(path.name):
        return kind is not None
    return any(len(line.partition("#")[0].split()) >= 6 for line in text[:100_000].split("\n"))


def _trace_survey(trace: LinkTrace, notes: Notes) -> Survey:
    readings: defaultdict[tuple[str, str, int | None], list[float]] = defaultdict(list)
    for row in trace.rows:
        readings[row.sender, row.receiver, row.channel].append(row.pdr or 0.0)
    pdr = dict.fromkeys(trace.pairs, 0.0)
    for (sender, receiver, channel), values in readings.items():
        pdr[sender, receiver] += fmean(values) / (1 if channel is None else len(trace.channels))
    good = [ends for ends in pdr if min(pdr[ends], pdr.get(ends[::-1], 0)) >= _GOOD_PDR]
    if good:
        notes.assume(
            f"the scenario lists the {len(good):,} of {counted(len(pdr), 'directed link')} that deliver "
            f"{_GOOD_PDR:.0%} of frames both ways, for 'solve' and 'explain'; a run plays them all"
        )
    elif not (good := [ends for ends in pdr if pdr[ends]]):
        raise InputError("every pdr in the trace is 0, so it has no link")
    notes.assume("the trace's pdr is a link's quality, and the radios are 802.11's; mean_rssi is not used")
    if trace.channels:
        notes.assume(
            f"the trace has {counted(len(trace.channels), 'channel')}, from {trace.channels[0]}, of which a "
            "run plays as many as network.channels, in order"
        )
    places = {name: f"line {row.line}" for ends, row in trace.pairs.items() for name in ends}
    sites = [Site(name, places[name]) for name in sorted(places, key=lambda name: (len(name), name))]
    reports = [Report(*ends, places[ends[0]], one_way=True, kind="wifi", quality=1.0) for ends in good]
    return Survey("k7", sites, reports, notes)


def _movement_survey(movement: Movement, notes: Notes) -> Survey:
    """Node `i` of the file becomes `ni`. Numbers that the file skips become nodes far from all others."""
    count = max(movement.paths) + 1
    limits.require_at_most(count, limits.MAX_NODES, "nodes", "number the nodes from 0, without gaps")
    points = dict(zip(movement.paths, _positions(movement, notes), strict=True))
    absent = [number for number in range(count) if number not in points]
    notes.assumed += some([f"n{n}" for n in absent], "node", "that the file skips, placed out of reach")
    left = min(point.x for path in movement.paths.values() for point in path)
    points |= {number: (left - 2000.0 * step, 0.0) for step, number in enumerate(absent, 1)}
    sites = [Site(f"n{n}", f"line {movement.lines.get(n, 1)}", points[n]) for n in range(count)]
    return Survey(movement.format, sites, [], notes, aliases={str(n): f"n{n}" for n in range(count)})


def _positions(movement: Movement, notes: Notes) -> list[tuple[float, float]]:
    """Where the nodes start or, if no two are in range there, where they first are."""
    paths = movement.paths.values()
    start, range_m = [(path[0].x, path[0].y) for path in paths], NetworkSettings().range_m
    if len(start) > math.isqrt(limits.MAX_NEAR_PAIRS) or pairs_within(start, range_m):
        return start
    times = np.linspace(0, movement.seconds, _MOMENTS)
    tracks = np.array(
        [[np.interp(times, t, x), np.interp(times, t, y)] for t, x, y in map(np.transpose, paths)]
    )
    for moment, time_s in enumerate(times.tolist()):
        points = [(x, y) for x, y in tracks[:, :, moment].tolist()]
        if pairs_within(points, range_m):
            notes.assume(
                f"no nodes are in range at the start, so they are listed where they are at {time_s:.0f} s"
            )
            return points
    return start
