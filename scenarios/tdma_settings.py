"""The `[tdma]` table: the frame, and the traffic that is sent through it."""

from scenarios.settings import Count, Positive, Table


class TdmaSettings(Table, frozen=True, kw_only=True):
    slots: Count = 100
    slot_ms: Positive = 2.0
    frames: Count = 20
