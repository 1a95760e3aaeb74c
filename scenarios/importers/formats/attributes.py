"""The names under which files give positions, rates and states, and the reading of them."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from scenarios.errors import InputError
from scenarios.files.tables import normalised
from scenarios.files.wording import shown
from scenarios.importers.survey import Notes, Point, Report, Site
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
    "status": ("state",),
    "is_gateway": (),
    "gateway": (),
    "role": ("node_type",),
}
LINK_WORDS = {"type": ("link_type", "kind"), "wired": ("cable",), "vpn": (), "status": ("state",)}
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
_OTHER = {"pos": ("position",), "in_cost": ()}
_YES = frozenset({"true", "yes", "y", "1", "1.0", "x", "wahr", "ja", "vrai", "oui"})
_NO = frozenset({"false", "no", "n", "0", "0.0", "falsch", "nein", "faux", "non"})
_DOWN = frozenset({"down", "offline", "disconnected", "inactive", "dead"})
_RADIO = frozenset({"wireless", "wlan", "radio"})
_TUNNELS = ("vpn", "tunnel", "wireguard", "fastd", "l2tp")
#: Maps of batman-adv meshes call a link `other` if it is neither radio nor tunnel.
_CABLES = frozenset({"other", "cable", "wired", "ethernet", "eth", "lan", "fibre", "fiber"})
_CANONICAL = {
    name.replace("_", ""): key
    for key, others in (NODE_NUMBERS | NODE_WORDS | LINK_NUMBERS | LINK_WORDS | _OTHER).items()
    for name in (key, *others)
}


def id_text(value: Any, place: str) -> str:
    """An id as text: `7`, `7.0` and `"7"` are one node."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if value is None or isinstance(value, dict) or not str(value).strip():
        raise InputError(f"{place} is missing or empty")
    return str(tuple(value) if isinstance(value, list) else value)


def site_of(name: str, attributes: Mapping[Any, Any], place: str, notes: Notes) -> Site:
    known = _known(attributes)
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
    return Site(
        name,
        place,
        metres,
        None if degrees == (0, 0) else degrees,
        radios,
        names=tuple(other.strip() for other in names if isinstance(other, str)),
        offline=_is_down(known),
        gateway=_word(flag) in _YES or "gateway" in (_word(known.get("role")), _word(known.get("type"))),
        uplink_mbps=measure(known.get("uplink_mbps"), "uplink_mbps", place) or None,
    )


def report_of(
    ends: tuple[Any, Any], attributes: Mapping[Any, Any], place: str, one_way: bool, notes: Notes
) -> Report:
    known = _known(attributes)
    if "rate" in known:
        notes.assume("rates that name no unit are in Mb/s")
    kind = "vpn" if _word(known.get("vpn")) in _YES else link_kind(_word(known.get("type")))
    # The Topology Zoo names the medium of only some of its cables. Its networks are read for their shape.
    cable = kind in _CABLES and "LinkLabel" not in attributes and "linklabel" not in attributes
    return Report(
        id_text(ends[0], f"{place}: its source"),
        id_text(ends[1], f"{place}: its target"),
        place,
        one_way,
        kind=kind,
        wired=_word(known["wired"]) in _YES if "wired" in known else cable or kind == "vpn",
        down=_is_down(known),
        mbps=_mbps(known, place),
        etx=measure(known.get("etx"), "etx", place),
        quality=measure(known.get("quality"), "link quality", place),
        quality_back=measure(known.get("target_tq"), "target_tq", place),
        cost=known.get("cost"),
        cost_back=known.get("in_cost"),
        delay_ms=measure(known.get("delay_ms"), "delay_ms", place),
        loss=measure(known.get("loss"), "loss", place),
    )


@lru_cache(maxsize=64)
def link_kind(name: str) -> str:
    """One name for all radio links, and one for all tunnels."""
    name = _word(name)
    if "wifi" in name.replace("-", "") or name in _RADIO:
        return "wifi"
    return "vpn" if any(word in name for word in _TUNNELS) else name or "untyped"


def measure(value: Any, name: str, place: str) -> float | None:
    number = _number(value, name, place)
    if number is not None and not number >= 0:
        raise InputError(f"{place}: {name} must be a number of 0 or more, not {shown(value)}")
    return number


def _word(value: Any) -> str:
    return "" if value is None or isinstance(value, dict | list) else str(value).strip().lower()


def _is_down(known: dict[str, Any]) -> bool:
    return _word(known.get("is_online")) in _NO | _DOWN or _word(known.get("status")) in _DOWN


def _mbps(known: dict[str, Any], place: str) -> Rates | None:
    for unit, factor in _TO_MBPS.items():
        if unit in known:
            each = _items(known[unit])
            rates = [measure(value, "the rate", place) or 0.0 for value in each or [known[unit]]]
            scaled = tuple(rate if factor == 1 else float(f"{rate * factor:.12g}") for rate in rates)
            return scaled if each else scaled[0]
    return None


def _known(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes that mean something here, also those inside `properties`, `location` and `flags`."""
    tables = [attributes]
    for key in ("properties", "location", "flags"):
        tables += [table[key] for table in tables if isinstance(table.get(key), dict)]
    known: dict[str, Any] = {}
    for table in tables:
        for key, value in table.items():
            name = _canonical(key)
            if name and value is not None and not (isinstance(value, str) and not value.strip()):
                known.setdefault(name, value)
    return known


@lru_cache(maxsize=1024)
def _canonical(key: object) -> str | None:
    return _CANONICAL.get(normalised(str(key)).replace("_", ""))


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
