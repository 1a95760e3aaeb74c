"""On a real host a timer never rings early, and seldom on time."""

from random import Random

import pytest

from emulator import run
from protocols import MS, Wake
from protocols.alarm import Alarm
from tests.emulation.tools import diamond


def test_an_alarm_rings_once_however_late_and_never_early():
    alarm = Alarm("a")
    assert [*alarm.by(0, 100), *alarm.by(10, 50), *alarm.by(20, 70)] == [Wake(100, "a"), Wake(40, "a")]
    assert [alarm.rings(now, name) for now, name in [(49, "a"), (60, "b"), (60, "a"), (61, "a")]] == [
        False, False, True, False,
    ]  # fmt: skip
    list(alarm.by(61, 200))
    assert not alarm.rings(103, "a")  # The wake-up that was asked for first, itself late.
    alarm.cancel()
    assert not alarm.rings(201, "a")


@pytest.mark.parametrize(
    ("settings", "most_ns"),
    [(["run.profile=realistic", "tdma.frames=2"], 2 * MS), (["protocol.mode=free"], 1)],
    ids=["realistic", "free"],
)
def test_the_protocols_recover_from_a_crash_with_late_timers(monkeypatch, settings, most_ns):
    on_time, delays = Alarm.by, Random(1)

    def late(alarm, now, due):
        return (Wake(w.after_ns + delays.randint(1, most_ns), w.name) for w in on_time(alarm, now, due))

    monkeypatch.setattr(Alarm, "by", late)
    result = run(diamond('{ at_ms = 300, kind = "crash", node = "b" }', *settings))
    # Without b, each service has half of the air: two hops at 6 Mb/s for one, and one hop for the other.
    assert result.rates_mbps["short"] == pytest.approx(2 * result.rates_mbps["long"], rel=0.03)
    assert result.rates_mbps == pytest.approx(result.optimum_mbps, rel=0.02)
    assert min(result.delivered_mbps.values()) > 0.5
