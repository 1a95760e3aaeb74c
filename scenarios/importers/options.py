"""The choices that an import leaves to its user."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from scenarios.errors import InputError
from scenarios.files.schema import faults, to_raw
from scenarios.importers.survey import Metric
from scenarios.limits import MAX_SERVICES
from scenarios.settings import Count, Positive, Table


class Options(Table, frozen=True, kw_only=True):
    """What `fairmesh import` can be told about an export."""

    #: Services as `FROM:TO:MBPS:QOS`.
    service: tuple[str, ...] = ()
    #: How many services to draw when none is given, how, and how far apart their ends may be.
    draw: Annotated[int, Meta(ge=1, le=MAX_SERVICES)] = 4
    seed: int = 1
    max_hops: Count = 6
    #: The types of link to keep, or `all`.
    link_types: tuple[str, ...] = ()
    #: What becomes of hubs that look like tunnel servers, and the hubs, if not those that look so.
    hubs: Literal["radio", "cable", "drop"] | None = None
    hub: tuple[str, ...] = ()
    all_islands: bool = False
    #: Take positions as they are, however unlikely, and judge interference by them.
    keep_positions: bool = False
    #: Whether a listed link runs one way only; unset, the format decides.
    directed: bool | None = None
    metric: Metric | None = None
    #: The rate of a link whose quality or ETX is 1.
    best_mbps: Positive = 24.0
    #: The rate of a cable that states none and loses nothing.
    cable_mbps: Positive = 100.0
    keep_offline: bool = False
    #: What `x` and `y` are; unset, their values decide.
    xy: Literal["metres", "lon-lat", "lat-lon"] | None = None
    #: With `internet`, every node that is no gateway gets a download of `demand_mbps`.
    traffic: Literal["internet"] | None = None
    demand_mbps: Positive = 5.0
    #: Gateways as `NODE[:MBPS]`, in place of the file's, and the uplink of one that states none.
    gateway: tuple[str, ...] = ()
    uplink_mbps: Positive = 50.0


def options_of(given: dict[str, Any]) -> Options:
    """Checked options. Where a list of strings is wanted, one string will do."""
    raw = to_raw(given)
    raw |= {
        key: [raw[key]]
        for key in ("service", "link_types", "gateway", "hub")
        if isinstance(raw.get(key), str)
    }
    for fault in faults(raw, Options, ""):
        raise InputError(fault)
    return msgspec.convert(raw, Options)
