"""The `[network]` table: channels, radios and ranges."""

from typing import Annotated

from msgspec import Meta

from scenarios.settings.table import NonNegative, Positive, Radios, Table


class NetworkSettings(Table, frozen=True, kw_only=True):
    """The table `[network]`: channels, radios and ranges."""

    channels: Annotated[int, Meta(ge=1, le=64)] = 2
    radios: Radios = 2
    range_m: NonNegative = 250.0
    interference_m: NonNegative = 500.0
    #: When set, interference reaches this many hops, and positions serve for drawing only.
    interference_hops: Annotated[int, Meta(ge=1, le=100)] | None = None
    #: The rate, on every channel, of a link that gives none.
    link_mbps: Positive = 12.0
