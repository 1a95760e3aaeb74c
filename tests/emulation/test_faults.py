from itertools import product

import pytest

from emulator import run
from emulator.stress import draw_scenario, trial
from emulator.stress.invariants import Broken, Invariants
from scenarios import InputError
from tests.emulation.tools import Events, diamond
from tests.support import fairmesh

# On the diamond each service gets half the time: `long` needs 1/6 of it for a Mb/s by way of b, and 1/3
# by way of c; `short` needs 1/6.
WHOLE = {"long": 3, "short": 3}
WAYS = {
    "lockstep": ("protocol.mode=lockstep", "medium.delay_ms=4"),
    "free": ("protocol.mode=free", "medium.delay_ms=2"),
    "link-state": ("protocol.name=link-state", "medium.delay_ms=2"),
}
FAULTS = {
    "relay": ('kind = "crash", node = "b"', 'kind = "recover", node = "b"', {"long": 1.5, "short": 3}),
    "link": (
        'kind = "cut", from = "d", to = "b"',
        'kind = "mend", from = "b", to = "d"',
        {"long": 1.5, "short": 3},
    ),
    "source": ('kind = "crash", node = "c"', 'kind = "recover", node = "c"', {"long": 6, "short": 0}),
    "service": (
        'kind = "stop", service = "short"',
        'kind = "start", service = "short"',
        {"long": 6, "short": 0},
    ),
    "demand": (
        'kind = "demand", service = "long", demand_mbps = 8',
        'kind = "demand", service = "long", demand_mbps = 1',
        {"long": 4, "short": 2},
    ),
    "capacity": (
        'kind = "capacity", from = "c", to = "d", mbps = [8]',
        'kind = "capacity", from = "c", to = "d", mbps = [6]',
        {"long": 3, "short": 4},
    ),
}


#: Time enough to notice a fault, to settle, and to stay so for a hundred rounds.
PHASE_MS = {"lockstep": 6000, "free": 8000, "link-state": 2000}
BRIEFLY = "tdma.frames=2"


def there_and_back(way, fault, *settings):
    (do, undo, _), ms = FAULTS[fault], PHASE_MS[way]
    return diamond(
        f"{{ at_ms = {ms}, {do} }}, {{ at_ms = {2 * ms}, {undo} }}", *WAYS[way], BRIEFLY, *settings
    )


@pytest.mark.parametrize(
    ("way", "fault"), [*product(("lockstep", "link-state"), FAULTS), ("free", "source"), ("free", "capacity")]
)
def test_it_settles_on_the_new_optimum_and_on_the_old_one_when_that_is_undone(way, fault):
    result = run(there_and_back(way, fault, "medium.loss=0.05"))
    for phase, rates in zip(result.phases, (WHOLE, FAULTS[fault][2], WHOLE), strict=True):
        assert phase.settled
        assert phase.optimum_mbps == pytest.approx(rates, rel=1e-4)
        assert phase.rates_mbps == pytest.approx(rates, rel=0.0101)
        assert phase.ms_to_settle > 0
        assert phase.bytes_to_settle > 0
    assert [phase.cut_off for phase in result.phases] == [[], ["short"] if fault == "source" else [], []]
    assert result.collisions == 0


def test_a_service_whose_first_event_is_a_start_is_off_until_then():
    first, second = run(
        diamond('{ at_ms = 3000, kind = "start", service = "short" }', "medium.delay_ms=4", BRIEFLY)
    ).phases
    assert (first.stopped, second.stopped) == (["short"], [])
    assert first.rates_mbps == pytest.approx({"long": 6, "short": 0}, rel=0.01)
    assert second.rates_mbps == pytest.approx(WHOLE, rel=0.01)


def test_a_service_that_is_cut_off_is_reported_and_the_rest_carry_on():
    cuts = ", ".join(f'{{ at_ms = 100, kind = "cut", from = "a", to = "{to}" }}' for to in "bc")
    result = run(diamond(cuts, "medium.delay_ms=1"))
    assert (result.settled, result.cut_off) == (True, ["long"])
    assert result.delivered_mbps == pytest.approx({"long": 0, "short": 6}, rel=0.02)


def test_nodes_find_out_by_silence_and_not_at_all_if_they_do_not_watch():
    crash, events = '{ at_ms = 1000, kind = "crash", node = "b" }', Events("rounds")
    run(diamond(crash, "medium.delay_ms=1", "run.max_ms=1500", BRIEFLY), sink=events)
    verdicts = events.of("Fault", fault="suspect")
    assert sorted((event.node, event.to) for event in verdicts) == [("a", "b"), ("d", "b")]
    assert all(1390e6 < event.time_ns < 1430e6 for event in verdicts)
    assert run(diamond(crash, "medium.delay_ms=5", "protocol.detect=off")).ended == "stalled"


def test_floors_that_stop_fitting_are_scaled_or_refused_up_front():
    event = '{ at_ms = 100, kind = "demand", service = "long", demand_mbps = 23 }'
    result = run(diamond(event, "medium.delay_ms=1", BRIEFLY))
    assert result.settled
    assert result.floor_scale == pytest.approx(0.95 * 6 / 12, rel=1e-4)
    assert result.warnings[0].startswith("from 100 ms, the floors do not fit")
    with pytest.raises(InputError, match="after the events at 100 ms"):
        run(diamond(event, "protocol.floors=error"))


@pytest.mark.parametrize("way", WAYS)
def test_nodes_fall_quiet_near_the_optimum_and_wake_on_a_change(way):
    result = run(there_and_back(way, "relay", "protocol.quiet=true", "protocol.dead_ms=200"))
    assert result.ended == "quiet"
    for phase, rates in zip(result.phases, (WHOLE, FAULTS["relay"][2], WHOLE), strict=True):
        assert phase.rates_mbps == pytest.approx(rates, rel=0.01)
    # Four nodes, four heartbeats a second, each of 36 bytes of headers, flags and a number of up to 4 bytes.
    assert result.quiet.idle_frames_per_s == 16
    assert 16 * 38 <= result.quiet.idle_bytes_per_s <= 16 * 41
    assert result.quiet.at_ms > 2 * PHASE_MS[way]


@pytest.mark.parametrize("seed", [5, 9, 11])
def test_random_faults_break_no_invariant_and_heal(seed):
    assert trial(seed) is None


def test_the_invariants_catch_a_frame_that_is_too_quick():
    events, scenario = Events(), diamond("", "medium.delay_ms=1", "run.max_rounds=2")
    run(scenario, sink=events)
    invariants = Invariants(diamond("", "medium.delay_ms=2"))
    with pytest.raises(Broken, match="frames take their time"):
        list(map(invariants.write, events))


def test_the_stress_command_runs_seeds_and_saves_their_scenarios(tmp_path):
    from scenarios import load

    done = fairmesh("stress", "--first", 5, "--seeds", 1, "--workers", 1)
    assert (done.returncode, done.stdout) == (0, "1 of 1 seeds passed.\n")
    fairmesh("stress", "--first", 5, "--save", tmp_path / "five.toml")
    assert load(tmp_path / "five.toml") == draw_scenario(5)
