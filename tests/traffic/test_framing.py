"""`tdma.framing = "802.11"`, against airtimes worked out by hand from the standard."""

import pytest

from emulator import run
from emulator.traffic import execute
from protocols.central import solve
from protocols.slots import Entry
from scenarios import InputError, load, loads
from tests.support import case

FRAMED = "tdma.framing=802.11"
LINK = """
nodes = [{ id = "a", x = 0, y = 0 }, { id = "b", x = 100, y = 0 }]
services = [{ id = "s", from = "a", to = "b", demand_mbps = 1, qos = 0 }]
[network]
channels = 1
[tdma]
framing = "802.11"
"""


def link(*overrides):
    return loads(LINK, overrides=overrides)


@pytest.mark.parametrize(
    ("mbps", "size", "frame_us", "ack_us"), [(6, 1500, 2078, 50), (54, 1500, 254, 34), (12, 100, 122, 38)]
)
def test_in_a_long_slot_a_packet_takes_its_frame_an_acknowledgement_and_two_sifs(
    mbps, size, frame_us, ack_us
):
    scenario = link(f"network.link_mbps={mbps}", f"tdma.packet_bytes={size}", "tdma.slot_ms=1e5")
    assert solve(scenario).rates_mbps["s"] == pytest.approx(8 * size / (frame_us + ack_us + 20), rel=1e-5)


def test_a_packet_that_the_end_of_a_slot_cuts_pays_again():
    """At 6 Mb/s a frame costs 148 µs beyond its payload. Slots of 4 ms are filled here frame by frame."""
    payload_us, left_us = 0, 2000
    for _ in range(1000):
        free_us = 4000
        while free_us > 148:
            sent_us = min(left_us, free_us - 148)
            payload_us, free_us, left_us = (
                payload_us + sent_us,
                free_us - 148 - sent_us,
                left_us - sent_us or 2000,
            )
    scenario, by_hand = link("network.link_mbps=6"), 6 * payload_us / 4e6
    assert solve(scenario).rates_mbps["s"] == pytest.approx(by_hand, rel=0.005)
    flooded = execute(scenario, [Entry(0, "a", "b", 0, 0, 0, "s")], {"s": 6.0})
    assert flooded.delivered_mbps["s"] == pytest.approx(by_hand, rel=0.005)
    assert flooded.services["s"].packet_bytes == 1500


@pytest.mark.parametrize("protocol", ["tuned", "link-state"])
def test_the_nodes_promise_net_rates_and_these_arrive(protocol):
    """Cables and uplinks keep their rates: the homes share the net air and the whole 1 Mb/s of the inn."""
    net = 12000 / (1054 + 38 + 20) * (1 - 112 / 4000)
    result = run(load(case("internet/village"), [FRAMED, f"protocol.name={protocol}", "tdma.frames=10"]))
    expected = {"mill": (net + 1) / 3, "barn": (net + 1) / 6, "loft": (net + 1) / 6}
    assert result.rates_mbps == pytest.approx(expected, rel=0.01)
    assert result.delivered_mbps == pytest.approx(expected, rel=0.03)
    assert result.collisions == 0


def test_a_slot_too_short_for_any_frame_is_named_as_the_cause():
    with pytest.raises(InputError, match=r"raise tdma\.slot_ms"):
        link("tdma.slot_ms=0.1")
