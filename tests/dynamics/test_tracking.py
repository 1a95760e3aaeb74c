"""`tracking`: how much of a moving optimum is delivered."""

import pytest

from emulator import load, run
from emulator.emulation import Emulation
from protocols import Agent
from tests.dynamics.tools import events, line
from tests.emulation.tools import Events

MS = 10**6


def capacity(at_ms, mbps):
    return f'at_ms={at_ms}, kind="capacity", from="a", to="b", mbps={mbps}'


def fed(scenario, **megabits):
    """Runs nodes that do nothing, while each service is handed so many Mb in each 500 ms."""
    emulation = Emulation(scenario, protocol=Agent)
    clock, bits = emulation.clock, emulation.observer._outages.bits
    for name, amounts in megabits.items():
        for window, amount in enumerate(amounts):
            clock.after(
                (500 * window + 1) * MS, lambda _, s=name, n=amount: bits.update({s: bits[s] + n * 1e6})
            )
    return emulation.run(), emulation.observer.optimum.solves


def test_the_share_is_the_one_worked_out_by_hand():
    # One link, whose optimum is its rate. The windows hold 6, (0.1·12 + 0.4·4) = 2.8, 2 and 0.5 Mb.
    stop = 'at_ms=1625, kind="stop", service="s"'
    scenario = line(events(capacity(600, 4), stop), "run.duration_ms=2500", nodes="ab")
    result, _ = fed(scenario, s=[3, 5, 0.9, 0.48, 1])
    assert result.tracking.share == pytest.approx((3 + 2.8 + 0.9 + 0.48) / (6 + 2.8 + 2 + 0.5), rel=1e-6)
    # The floor of 2 Mb/s asks for 0.95 Mb in a window, but for only 0.475 where the optimum is 0.5.
    assert result.tracking.services["s"].below_floor_ms == 500
    assert [phase.below_floor_ms for phase in result.phases] == [{"s": 0}, {"s": 500}, {"s": 0}]
    assert (result.ended, result.duration_ms) == ("duration", 2500)


def test_the_warm_up_does_not_count_and_a_last_short_window_does():
    result, _ = fed(line("run.duration_ms=1250", "run.warmup_ms=500", nodes="ab"), s=[0, 6, 1.5])
    assert result.tracking.share == pytest.approx(7.5 / 9, rel=1e-6)
    assert (result.tracking.from_ms, result.tracking.to_ms) == (500, 1250)


def test_services_count_alike_and_one_that_is_never_on_is_left_out():
    services = ", ".join(f'{{id="{name}", from="a", to="b", demand_mbps=1, qos=0}}' for name in "stu")
    off = events('at_ms=0, kind="stop", service="u"')
    result, _ = fed(line(f"services=[{services}]", off, "run.duration_ms=500", nodes="ab"), s=[5], t=[1])
    assert result.tracking.share == pytest.approx((1 + 1 / 3) / 2, rel=1e-5)
    assert result.tracking.services["u"].share is None


def test_changes_that_outnumber_the_windows_are_solved_once_a_window():
    rises = events(*(capacity(ms, ms / 100) for ms in range(20, 5000, 20)))
    result, solves = fed(line(rises, "run.duration_ms=5000", nodes="ab"))
    assert solves <= 10 + 2  # Also at the start and at the end.
    assert result.optimum_mbps == pytest.approx({"s": 49.8}, rel=1e-6)


def test_the_middle_stands_for_a_window_with_unsolved_changes():
    dips = [
        capacity(500 * window + ms, mbps) for window in range(4) for ms, mbps in ((9, 9), (200, 4), (300, 12))
    ]
    result, _ = fed(line(events(*dips), "run.duration_ms=2000", nodes="ab"), s=[1] * 4)
    assert result.tracking.share == pytest.approx(0.5, rel=1e-6)


def test_nothing_is_solved_in_the_warm_up_or_while_nothing_changes():
    early = events(*(capacity(ms, ms / 100) for ms in range(100, 1000, 100)))
    settings = "run.duration_ms=3000", "run.warmup_ms=1000", "protocol.floors=priority"
    assert fed(line(early, *settings, nodes="ab"))[1] == 2


def test_there_is_no_tracking_without_data_or_without_an_optimum():
    assert run(line(), protocol="link-state").tracking is None
    assert run(line("run.duration_ms=600", "run.optimum=false"), protocol="link-state").tracking is None


def test_link_state_follows_a_link_that_changes_every_two_seconds():
    settings = ["events=[]", "dynamics.rate_change_ms=2000", "run.duration_ms=9000", "run.warmup_ms=3000"]
    trace = Events("rounds")
    result = run(load("faults", settings), 2, protocol="link-state", sink=trace)
    assert len(trace.of("Link")) >= 2
    assert result.tracking.share > 0.9


def test_the_history_has_what_was_delivered_up_to_the_end_of_a_quiet_run():
    scenario = line(events(capacity(3000, 6)), "run.duration_ms=6000", nodes="ab")
    history = run(scenario, protocol="link-state", history=True).history
    rows = [dict(zip(history, row, strict=True)) for row in zip(*history.values(), strict=True)]
    for at_ms, mbps in ((2900, 12), (6000, 6)):
        row = [row for row in rows if row["ms"] <= at_ms][-1]
        assert row["ms"] > at_ms - 1000
        assert (row["optimum_mbps"], row["delivered_mbps"]) == pytest.approx((mbps, mbps), rel=0.02)
        assert max(row["overload"], row["imbalance"]) < 1e-3
