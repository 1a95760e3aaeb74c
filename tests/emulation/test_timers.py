"""Timers that cannot work are named before the run, with the key to change."""

import re

import pytest

from emulator.emulation import Emulation
from tests.emulation.tools import diamond

WATCH = "protocol.detect=on"
FREE = "protocol.mode=free"


def warnings(*settings, events=""):
    return Emulation(diamond(events, *settings)).warnings


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ((WATCH, "medium.delay_ms=500"), "protocol.dead_ms"),
        ((WATCH, "medium.jitter_ms=500"), "protocol.dead_ms"),
        ((WATCH, "protocol.hello_ms=500"), "protocol.dead_ms"),
        ((WATCH, "medium.loss=0.3", "medium.burst_frames=30"), "protocol.dead_ms"),
        (("medium.delay_ms=50", "run.max_ms=40"), "run.max_ms"),
        ((FREE, "protocol.quiet=true", "medium.delay_ms=600"), "protocol.quiet_rounds"),
        ((WATCH, "medium.access=csma", "protocol.hello_ms=0.1"), "protocol.hello_ms"),
        ((FREE, "medium.access=csma", "protocol.period_ms=0.1"), "protocol.period_ms"),
    ],
)
def test_each_pair_is_named_and_a_proposed_value_ends_the_warning(settings, key):
    (warning,) = warnings(*settings)
    assert key in warning
    if proposed := re.search(r"set (\S+) = (\S+)$", warning):
        assert warnings(*settings, "=".join(proposed.groups())) == []


def test_a_crash_that_nobody_watches_for_is_named():
    (warning,) = warnings("protocol.detect=off", events='{ at_ms = 5, kind = "crash", node = "b" }')
    assert "protocol.detect" in warning


@pytest.mark.parametrize("settings", [("medium.delay_ms=500",), ("run.profile=realistic", "medium.loss=0.2")])
def test_timers_that_can_work_are_left_alone(settings):
    assert warnings(*settings) == []
