"""Positions in metres for every node, and whether distances between them can be trusted."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import median

from scenarios.errors import InputError
from scenarios.files.wording import counted, shown
from scenarios.importers.places.layout import draw_apart, nudge
from scenarios.importers.survey import Notes, Point, Site, some

Neighbours = Mapping[str, Sequence[str]]

_EARTH_RADIUS_M = 6_371_008.8
#: The median link of a radio network is this long.
_RADIO_LINK_M = (2.0, 20_000.0)
#: A node is misplaced if it is this far from the centre, and this many times as far as the median node.
_STRAY_M, _STRAY_FACTOR = 50_000.0, 10
_DRAWN_LINK_M = 200.0
_AXES = {
    "metres": "in metres",
    "lon-lat": "degrees of longitude and latitude",
    "lat-lon": "degrees of latitude and longitude",
}


def known_positions(sites: Sequence[Site], axes: str | None, notes: Notes) -> dict[str, Point]:
    """Metres for the nodes that have a position. Of a file with both kinds, the commoner one is used."""
    degrees = {site.id: site.degrees for site in sites if site.degrees}
    xy = {site.id: site.metres for site in sites if site.metres}
    if len(degrees) >= len(xy):
        return _projected(degrees) if degrees else {}
    axes = axes or _likely_axes([point for point in xy.values() if point != (0, 0)])
    notes.assume(f"x and y are {_AXES[axes]} (--xy)")
    if axes == "metres":
        return xy
    degrees = {name: (y, x) if axes == "lon-lat" else (x, y) for name, (x, y) in xy.items() if x or y}
    for name, (latitude, longitude) in degrees.items():
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise InputError(f"--xy {axes}: {shown(name)}, at {shown(xy[name])}, would not be on Earth")
    return _projected(degrees) if degrees else {}


def _likely_axes(points: list[Point]) -> str:
    """As metres, a mesh's degrees would put most nodes within arm's reach, well off the origin."""
    if len(set(points)) < 2:
        return "metres"
    centre = _centre(points)
    spread = median(filter(None, (math.dist(point, centre) for point in points)))
    most_x, most_y = (max(map(abs, axis)) for axis in zip(*points, strict=True))
    if spread >= 0.5 or math.hypot(*centre) < 2 or max(most_x, most_y) > 180 or min(most_x, most_y) > 90:
        return "metres"
    return "lon-lat" if most_y <= 90 else "lat-lon"


def trusted(known: dict[str, Point], neighbours: Neighbours, notes: Notes) -> tuple[dict[str, Point], str]:
    """The positions worth keeping, and the reason, if any, why they serve for drawing only."""
    known = _without_strays(known, notes)
    link_m = _median_link_m(known, neighbours)
    doubt = ""
    if len(known) < len(neighbours) / 2:
        doubt = f"{len(known):,} of {counted(len(neighbours), 'node')} have a position"
    elif link_m is not None and not _RADIO_LINK_M[0] <= link_m <= _RADIO_LINK_M[1]:
        doubt = f"the median link is {link_m:,.1f} m long, which makes no sense for radio"
    if len(known) < len(neighbours) / 4:
        known, link_m = {}, None
    if link_m is not None and link_m < _RADIO_LINK_M[0]:
        zoom = _DRAWN_LINK_M / max(link_m, 1e-6)
        left, bottom = (min(axis) for axis in zip(*known.values(), strict=True))
        known = {
            n: (round((x - left) * zoom, 1), round((y - bottom) * zoom, 1)) for n, (x, y) in known.items()
        }
    return known, doubt


def fill(known: dict[str, Point], neighbours: Neighbours, notes: Notes) -> dict[str, Point]:
    """Place each other node beside the mean of its placed neighbours, working outwards from those known."""
    link_m = _median_link_m(known, neighbours) or _DRAWN_LINK_M
    placed, queue, seen = dict(known), list(known), set(known)
    for name in queue:
        if name not in placed:
            around = [placed[other] for other in neighbours[name] if other in placed]
            x, y = (math.fsum(axis) / len(around) for axis in zip(*around, strict=True))
            x, y = nudge((x, y), len(placed), link_m / 2)
            placed[name] = round(x, 1), round(y, 1)
        queue += [other for other in neighbours[name] if other not in seen]
        seen.update(neighbours[name])
    notes.assumed += some(queue[len(known) :], "node", "with no position, placed among the neighbours")
    rest = {name: others for name, others in neighbours.items() if name not in placed}
    if rest and known:
        notes.assumed += some(list(rest), "node", "on islands with no position, laid out far from the rest")
    left = max((x + 10 * _DRAWN_LINK_M for x, _ in placed.values()), default=0.0)
    return placed | draw_apart(rest, _DRAWN_LINK_M, left)


def require_positions(known: Mapping[str, Point]) -> None:
    if not known:
        raise InputError(
            "there are neither links nor positions to make them from; give the nodes x and y, or "
            "latitude and longitude, or add a table of links with --links"
        )


def _projected(degrees: dict[str, Point]) -> dict[str, Point]:
    """Azimuthal equidistant about the median position: x runs east and y north."""
    radians = {name: (math.radians(lat), math.radians(lon)) for name, (lat, lon) in degrees.items()}
    vectors = [
        (math.cos(a) * math.cos(o), math.cos(a) * math.sin(o), math.sin(a)) for a, o in radians.values()
    ]
    u, v, w = (median(axis) for axis in zip(*vectors, strict=True))
    lat0, lon0 = math.atan2(w, math.hypot(u, v)), math.atan2(v, u)
    metres = {}
    for name, (lat, lon) in radians.items():
        east, along = math.cos(lat) * math.sin(lon - lon0), math.cos(lat) * math.cos(lon - lon0)
        north = math.cos(lat0) * math.sin(lat) - math.sin(lat0) * along
        up = math.sin(lat0) * math.sin(lat) + math.cos(lat0) * along
        off = math.hypot(east, north)
        scale = _EARTH_RADIUS_M * math.atan2(off, up) / off if off else 0.0
        metres[name] = round(east * scale, 1) + 0.0, round(north * scale, 1) + 0.0
    return metres


def _centre(points: Iterable[Point]) -> Point:
    x, y = (median(axis) for axis in zip(*points, strict=True))
    return x, y


def _without_strays(known: dict[str, Point], notes: Notes) -> dict[str, Point]:
    if not known:
        return known
    centre = _centre(known.values())
    away = {name: math.dist(point, centre) for name, point in known.items()}
    far = max(_STRAY_M, _STRAY_FACTOR * median(away.values()))
    strays = [name for name in known if away[name] > far]
    notes.dropped += some(
        strays, "position", f"over {far / 1000:,.0f} km from the rest (--keep-positions keeps them)"
    )
    return {name: point for name, point in known.items() if away[name] <= far}


def _median_link_m(known: dict[str, Point], neighbours: Neighbours) -> float | None:
    """Nodes on one roof say nothing of the scale, so links of length 0 are left out."""
    lengths = [math.dist(known[a], known[b]) for a in known for b in neighbours[a] if b in known]
    return median(filter(None, lengths)) if any(lengths) else None
