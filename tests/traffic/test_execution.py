import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs

from emulator.traffic import execute
from emulator.traffic.meters import Deliveries, Latencies
from protocols.central import solve
from protocols.slots import Entry, Frame, make_schedule
from scenarios import InputError, Link, Network, Node, Scenario, Service, load
from scenarios.settings import TdmaSettings
from tests.slots.meshes import random_mesh
from tests.support import case

HALVES = [Entry(0, "A", "B", 0, 0, 0, "s1"), Entry(1, "A", "C", 0, 0, 0, "s2")]
TOY_RATES = {"s1": 0.5, "s2": 1.0}
#: a -> b on channel 0, then b -> c on channel 1, with one radio each.
RELAY = [Entry(0, "a", "b", 0, 0, 0, "s"), Entry(1, "b", "c", 1, 0, 0, "s")]


def toy(*overrides, entries=HALVES, rates=TOY_RATES, **options):
    return execute(load(case("toy"), overrides), entries, rates, **options)


def mesh(links, **tdma):
    """Links of 8 Mb/s, so 1,000 bytes a slot, between nodes that all disturb each other."""
    names = sorted(set("".join(links)))
    return Scenario(
        nodes=tuple(Node(id=name, x=10 * n, y=0) for n, name in enumerate(names)),
        links=tuple(Link(sender=a, receiver=b, mbps=8) for a, b in links),
        services=(Service(id="s", source="a", destination=names[-1], demand_mbps=4, qos=0.5),),
        tdma=TdmaSettings(**{"frames": 200} | tdma),
    )


def ring(slots, *overrides):
    """Link n of the ring sends in `slots[n]`. Each disturbs the two beside it."""
    entries = [Entry(slot, f"n{n}", f"n{n + 5}", 0, 0, 0, f"s{n}") for n, slot in slots.items()]
    scenario = load(case("ring"), ["tdma.frames=300", *overrides])
    return execute(scenario, entries, {f"s{n}": 6.0 for n in slots}, slots=2)


def test_the_toy_delivers_half_and_one_and_fills_the_air():
    result = toy()
    assert result.delivered_mbps == pytest.approx(TOY_RATES, rel=1e-3)
    assert [s.gamma for s in result.services.values()] == pytest.approx([1, 2.5], rel=1e-3)
    assert result.channel_utilisation == pytest.approx([1], rel=1e-3)
    assert [result.radio_utilisation[node][0] for node in "ABC"] == pytest.approx([1, 0.5, 0.5], rel=1e-3)
    assert result.collisions == 0


def test_latency_is_the_wait_for_each_slot_and_the_time_on_the_air():
    """A packet is emitted as each frame starts, leaves in slot 1, and takes half of slot 3 to arrive."""
    entries = [structs.replace(entry, slot=slot) for entry, slot in zip(RELAY, (1, 3), strict=True)]
    result = execute(mesh(["ab", "bc"], packet_bytes=500), entries, {"s": 1.0})
    latency = result.services["s"].latency_ms
    assert (latency.median, latency.p99) == pytest.approx((3.5, 3.5), rel=1e-3)


def test_a_planted_clash_collides_and_loses_those_packets_only():
    result = ring({1: 0, 2: 0, 4: 0})
    assert result.delivered_mbps == pytest.approx({"s1": 0, "s2": 0, "s3": 0, "s4": 5, "s5": 0}, rel=0.01)
    assert result.collisions == 2 * (result.frames + result.warmup_frames)
    assert result.services["s1"].dropped["collision"] > 0
    assert "collision" not in result.services["s4"].dropped


def test_one_radio_cannot_serve_two_channels_at_once():
    both = [Entry(0, "a", "b", channel, 0, channel, "s") for channel in (0, 1)]
    assert execute(mesh(["ab"]), both, {"s": 16.0}).delivered_mbps == {"s": 0}
    both[1] = structs.replace(both[1], tx_radio=1)
    assert execute(mesh(["ab"]), both, {"s": 16.0}).delivered_mbps == pytest.approx({"s": 16}, rel=0.01)


def test_a_fork_gives_each_branch_no_more_than_it_can_pass_on():
    """The branch through b has three slots in and one out; that through c has two and two."""
    order = ["ab", "ab", "ab", "ac", "ac", "bd", "cd", "cd"]
    entries = [Entry(slot, a, b, 0, 0, 0, "s") for slot, (a, b) in enumerate(order)]
    service = execute(mesh(["ab", "ac", "bd", "cd"]), entries, {"s": 3.0}).services["s"]
    assert service.delivered_mbps == pytest.approx(3, rel=0.005)
    assert service.dropped == {}


def test_a_full_queue_drops_what_the_slots_cannot_carry():
    service = toy("tdma.queue_packets=10", rates={"s1": 1.0}).services["s1"]
    assert service.delivered_mbps == pytest.approx(0.5, rel=0.01)
    assert service.dropped["queue"] == pytest.approx(service.emitted / 2, rel=0.01)
    assert service.queued <= 12


@pytest.mark.parametrize(("retries", "through"), [(0, 0.7**2), (2, (1 - 0.3**3) ** 2)])
def test_a_lost_packet_is_tried_again_on_each_hop(retries, through):
    scenario = mesh(["ab", "bc"], data_loss=0.3, retries=retries, frames=3000)
    service = execute(scenario, RELAY, {"s": 1.0}).services["s"]
    assert service.delivered_mbps == pytest.approx(through, abs=0.02)
    assert set(service.dropped) == {"loss"}
    assert bool(service.retries) == bool(retries)


def test_guard_time_is_paid_in_every_slot_and_switch_time_only_on_a_change_of_channel():
    scenario = mesh(["ab", "bc"], guard_us=100, switch_us=200, frames=1000)
    one_channel = [structs.replace(entry, channel=0) for entry in RELAY]
    assert execute(scenario, one_channel, {"s": 4.0}).delivered_mbps["s"] == pytest.approx(3.6, rel=0.005)
    assert execute(scenario, RELAY, {"s": 4.0}).delivered_mbps["s"] == pytest.approx(2.8, rel=0.005)


def test_drifting_clocks_collide_unless_the_guard_time_covers_them():
    assert ring({1: 0, 2: 1}).collisions == 0
    assert ring({1: 0, 2: 1}, "tdma.drift_ppm=50").collisions > 0
    assert ring({1: 0, 2: 1}, "tdma.drift_ppm=50", "tdma.guard_us=100").collisions == 0


@pytest.mark.parametrize("scale", [1e-3, 1e3, 1e4])
def test_the_defaults_suit_any_unit_of_rate(scale):
    scenario = load(case("toy"))
    links = tuple(structs.replace(link, mbps=link.mbps[0] * scale) for link in scenario.links)
    rates = {service: rate * scale for service, rate in TOY_RATES.items()}
    result = execute(structs.replace(scenario, links=links), HALVES, rates)
    assert result.delivered_mbps == pytest.approx(rates, rel=1e-3)
    assert result.services["s2"].emitted < 20_000


def test_a_schedule_numbered_from_1_runs_like_one_from_0():
    from_one = [Entry(e.slot + 1, e.sender, e.receiver, 1, 1, 1, e.service) for e in HALVES]
    assert toy("tdma.frames=50", entries=from_one) == toy("tdma.frames=50")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"entries": [Entry(0, "B", "A", 0, 0, 0, "s1")]}, "is no link"),
        ({"rates": {"s11": 1.0}}, "did you mean 's1'"),
        ({"rates": {"s1": float("nan")}}, "the rate of 's1' is nan"),
        ({"slots": 1}, "needs 2 slots"),
    ],
)
def test_what_cannot_be_executed_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        toy(**options)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0, 0.2]), st.sampled_from([0, 200]))
def test_every_packet_emitted_is_delivered_dropped_or_queued(seed, squeezed, loss, drift):
    scenario = random_mesh(
        seed, slots=20, frames=5, data_loss=loss, retries=1, drift_ppm=drift, queue_packets=9
    )
    network = Network.of(scenario)
    best = solve(network)
    entries = make_schedule(network, Frame.of(scenario), best.rates_mbps, best.flows).entries
    if squeezed:
        entries = [structs.replace(entry, slot=entry.slot // 2) for entry in entries]
    result = execute(scenario, entries, best.rates_mbps, seed=seed)
    assert sum(service.emitted for service in result.services.values()) > 0
    for service in result.services.values():
        assert service.emitted == service.delivered + sum(service.dropped.values()) + service.queued
    assert squeezed or drift or result.collisions == 0


def test_percentiles_are_those_of_the_single_packets():
    latencies = Latencies()
    for first in range(0, 1000, 10):
        latencies.add((first + 10) * 1e6, 1e6, 10)
    assert [latencies.percentile_ms(p) for p in (50, 99)] == pytest.approx([500, 990], rel=1e-3)


def test_the_series_keeps_its_rates_while_its_steps_grow():
    deliveries = Deliveries(["s"], 1000)
    for now in range(1000, 2_048_001, 1000):
        deliveries.add(0, now, 3)
    series = deliveries.series(2_048_000)
    assert (series.step_ms, series.delivered_mbps) == (0.004, {"s": [3.0] * 512})
