"""The names under which files give positions, rates and states, and the reading of them."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from scenarios.errors import InputError
from scenarios.files.tables import normalised
from scenarios.files.wording import shown
from scenarios.importers.formats.states import CABLES, DOWN, KINDS, NO, UP, YES, link_kind, state, word
from scenarios.importers.survey import Notes, Point, RateIs, Report, Site
from scenarios.model import Rates

NODE_NUMBERS = {
    "x": ("x_m", "x_metres", "x_meters", "pos_x", "x_pos", "easting"),
    "y": ("y_m", "y_metres", "y_meters", "pos_y", "y_pos", "northing"),
    "latitude": ("lat", "latitude_deg", "lat_deg"),
    "longitude": ("lon", "lng", "long", "longitude_deg", "lon_deg"),
    "radios": ("radio_count",),
    "uplink_mbps": ("uplink_mbit_s", "uplink_mb_s"),
}
NODE_WORDS = {
    "hostname": ("host",),
    "name": ("node_name",),
    "label": (),
    "is_online": ("online",),
    "status": ("state", "node_status"),
    "is_gateway": (),
    "gateway": (),
    "role": ("node_type",),
    "type": (),
}
LINK_WORDS = {
    "type": ("link_type", "kind"),
    "wired": ("cable",),
    "vpn": (),
    "status": ("state", "link_status"),
}
_RATE_WORDS = ("rate", "capacity", "bandwidth", "speed", "throughput")


def _rate_names(*units: str) -> tuple[str, ...]:
    return (*units, *(f"{word}_{unit}" for word in _RATE_WORDS for unit in units))


LINK_NUMBERS = {
    "mbps": _rate_names("mbps", "mbit_s", "mbit", "mb_s"),
    "kbps": _rate_names("kbps", "kbit_s", "kb_s"),
    "gbps": _rate_names("gbps", "gbit_s", "gb_s"),
    "bps": ("link_speed_raw", *_rate_names("bps", "bit_s")),
    "rate": _RATE_WORDS,
    "etx": (),
    "quality": ("source_tq", "tq", "lq", "link_quality"),
    "target_tq": (),
    "cost": ("weight",),
    "delay_ms": (),
    "loss": (),
}
_TO_MBPS = {"mbps": 1.0, "kbps": 1e-3, "gbps": 1e3, "bps": 1e-6, "rate": 1.0}
_NODE = NODE_NUMBERS | NODE_WORDS | {"pos": ("position",), "gateway_nexthop": (), "guessed": ()}
_LINK = LINK_NUMBERS | LINK_WORDS | {"in_cost": (), "rate_is": (), "label": ()}
_CANONICAL = {
    noun: {name.replace("_", ""): key for key, others in names.items() for name in (key, *others)}
    for noun, names in (("node", _NODE), ("link", _LINK))
}
#: Keys that the readers use themselves, and tables that hold more attributes.
_STRUCTURE = frozenset({"id", "node_id", "source", "target", "from", "to", "key"})
_STRUCTURE |= {"local_addresses", "mac", "source_addr", "target_addr"}
_INNER = ("properties", "location", "flags")
_RATE_IS: dict[str, RateIs] = {"estimated": "estimated", "guessed": "guessed"}


def id_text(value: Any, place: str) -> str:
    """An id as text: `7`, `7.0` and `"7"` are one node."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if value is None or isinstance(value, dict) or not str(value).strip():
        raise InputError(f"{place} is missing or empty")
    return str(tuple(value) if isinstance(value, list) else value)


def site_of(name: str, attributes: Mapping[Any, Any], place: str, notes: Notes) -> Site:
    known, unused = _known(attributes, "node")
    x, y, latitude, longitude = (
        _number(known.get(key), key, place) for key in ("x", "y", "latitude", "longitude")
    )
    if x is None and y is None and (pair := _items(known.get("pos"))) and len(pair) in (2, 3):
        x, y = (_number(value, "pos", place) for value in pair[:2])
    metres, degrees = _point(x, y), _point(latitude, longitude)
    if metres and max(map(abs, metres)) > 1e9:
        raise InputError(f"{place}: the position {shown(metres)} is beyond a million kilometres")
    if degrees and (abs(degrees[0]) > 90 or abs(degrees[1]) > 360):
        notes.dropped.append(f"the location of {shown(name)}, {shown(degrees)}, which is not on Earth")
        degrees = None
    radios = None if _items(known.get("radios")) else _number(known.get("radios"), "radios", place)
    names = (known.get(key) for key in ("hostname", "name", "label"))
    flag = known.get("is_gateway", known.get("gateway"))
    online, status = state(known.get("is_online")), state(known.get("status"))
    online = "offline" if online in NO else "online" if online in YES else online
    return Site(
        name,
        place,
        metres,
        None if degrees == (0, 0) else degrees,
        radios,
        names=tuple(other.strip() for other in names if isinstance(other, str)),
        offline=next((text for text in (online, status) if text in DOWN), ""),
        gateway=word(flag) in YES or "gateway" in (word(known.get("role")), word(known.get("type"))),
        uplink_mbps=measure(known.get("uplink_mbps"), "uplink_mbps", place) or None,
        next_hop=str(known.get("gateway_nexthop", "")),
        guessed=tuple(what for what in ("position", "uplink") if what in str(known.get("guessed"))),
        unused=unused,
        odd_status=next((text for text in (status, online) if text and text not in UP | DOWN), ""),
    )


def report_of(
    ends: tuple[Any, Any], attributes: Mapping[Any, Any], place: str, one_way: bool, notes: Notes
) -> Report:
    known, unused = _known(attributes, "link")
    units = [unit for unit in _TO_MBPS if unit in known]
    if units[:1] == ["rate"]:
        notes.assume("rates that name no unit are in Mb/s")
    kind = "vpn" if word(known.get("vpn")) in YES else link_kind(word(known.get("type")))
    status, loss = state(known.get("status")), measure(known.get("loss"), "loss", place)
    if status and link_kind(status) in KINDS and kind in ("untyped", link_kind(status)):
        kind, status = link_kind(status), ""  # Some maps give a link's medium as its status.
    if loss is not None and loss > 1:
        raise InputError(f"{place}: loss is a share from 0 to 1, not {loss:g}; write 5% as 0.05")
    # The Topology Zoo names the medium of only some of its cables. Its networks are read for their shape.
    cable = kind in CABLES and "LinkLabel" not in attributes and "linklabel" not in attributes
    return Report(
        id_text(ends[0], f"{place}: its source"),
        id_text(ends[1], f"{place}: its target"),
        place,
        one_way,
        kind=kind,
        wired=word(known["wired"]) in YES if "wired" in known else cable or kind == "vpn",
        down=status if status in DOWN else "",
        mbps=_mbps(known[units[0]], _TO_MBPS[units[0]], place) if units else None,
        etx=measure(known.get("etx"), "etx", place),
        quality=measure(known.get("quality"), "link quality", place),
        quality_back=measure(known.get("target_tq"), "target_tq", place),
        cost=known.get("cost"),
        cost_back=known.get("in_cost"),
        delay_ms=measure(known.get("delay_ms"), "delay_ms", place),
        loss=loss,
        label=str(known.get("label", "")).strip('"'),
        rate_is=_RATE_IS.get(word(known.get("rate_is"))),
        unused=(*unused, *units[1:], *["label"] * ("label" in known)),
        odd_status="" if status in UP or status in DOWN else status,
    )


def measure(value: Any, name: str, place: str) -> float | None:
    number = _number(value, name, place)
    if number is not None and not number >= 0:
        raise InputError(f"{place}: {name} must be a number of 0 or more, not {shown(value)}")
    return number


def _mbps(stated: Any, factor: float, place: str) -> Rates:
    each = _items(stated)
    rates = [measure(value, "the rate", place) or 0.0 for value in each or [stated]]
    scaled = tuple(rate if factor == 1 else float(f"{rate * factor:.12g}") for rate in rates)
    return scaled if each else scaled[0]


def _known(attributes: Mapping[Any, Any], noun: str) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The attributes that mean something for a node or a link, and the keys of those that do not."""
    tables = [attributes]
    for key in _INNER:
        tables += [table[key] for table in tables if isinstance(table.get(key), dict)]
    known: dict[str, Any] = {}
    unused = []
    for table in tables:
        for key, value in table.items():
            if value is None or (isinstance(value, str) and not value.strip()):
                continue
            if (name := _canonical(key, noun)) and name not in known:
                known[name] = value
            elif key not in _STRUCTURE and not (key in _INNER and isinstance(value, dict)):
                unused.append(str(key))
    return known, tuple(unused)


@lru_cache(maxsize=1024)
def _canonical(key: object, noun: str) -> str | None:
    return _CANONICAL[noun].get(normalised(str(key)).replace("_", ""))


def _items(value: Any) -> list[Any] | None:
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple) else None


def _number(value: Any, name: str, place: str) -> float | None:
    try:
        return None if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{place}: {name} must be a number, not {shown(value)}") from None


def _point(first: float | None, second: float | None) -> Point | None:
    if first is None or second is None or not math.isfinite(first + second):
        return None
    return first, second
