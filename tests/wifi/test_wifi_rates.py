"""What `wifi` delivers where the answer is known: from ns-3, or from the standard's times."""

import json
from pathlib import Path

import pytest

from tests.wifi.tools import emulate, line, service, table

NS3 = json.loads((Path(__file__).parents[1] / "air" / "ns3.json").read_text())


@pytest.mark.parametrize(
    ("name", "tolerance"), [("unicast-1", 0.05), ("chain-2", 0.12), ("chain-3", 0.12), ("chain-4", 0.12)]
)
def test_links_and_chains_agree_with_ns3(name, tolerance):
    case = NS3[name]
    nodes = [table(id=f"n{n}", x=x, y=y, radios=1) for n, (x, y, *_) in enumerate(case["nodes"])]
    saturating = service("s", f"n{len(nodes) - 1}", "n0", 54)
    result = emulate(nodes, [saturating], network__interference_m=250, network__link_mbps=case["mbps"])
    assert result.traffic.services["s"].packet_bytes == case["payload"]
    assert result.delivered_mbps["s"] == pytest.approx(case["goodput_mbps"], rel=tolerance)


def test_two_radios_carry_two_hops_as_fast_as_one():
    result = emulate(line(3), [service("s", "n0", "n2", 12)])
    # At 12 Mb/s: DIFS 28, backoff 67.5, frame 1,054, SIFS 10 and acknowledgement 38 µs.
    assert result.delivered_mbps["s"] == pytest.approx(12_000 / 1197.5, rel=0.02)


def test_a_lone_packet_takes_difs_and_its_frame():
    result = emulate(line(2), [service("s", "n0", "n1", 0.5, qos=0.25)])
    traffic = result.traffic.services["s"]
    assert traffic.latency_ms.median == pytest.approx(0.028 + 1.054, rel=0.01)
    assert (traffic.gamma, traffic.dropped, result.below_floor) == (pytest.approx(4), {}, [])


def test_a_full_queue_drops_and_bounds_the_latency():
    result = emulate(line(2), [service("s", "n0", "n1", 30, qos=0.5)], tdma__queue_packets=10)
    traffic = result.traffic.services["s"]
    assert traffic.dropped.keys() == {"queue"}
    assert traffic.latency_ms.median == pytest.approx(10.8 * 1.1975, rel=0.05)
    assert result.below_floor == ["s"]


def test_a_radio_serves_its_services_in_turn():
    services = [service("small", "n0", "n1", 8), service("big", "n0", "n1", 80)]
    result = emulate(line(2), services, network__radios=1)
    assert result.delivered_mbps == pytest.approx(dict.fromkeys(["small", "big"], 6000 / 1197.5), rel=0.02)


def test_a_packet_is_lost_after_seven_tries():
    result = emulate(line(2), [service("s", "n0", "n1", 0.3)], tdma__data_loss=0.8, run__measure_ms=60_000)
    traffic = result.traffic.services["s"]
    assert traffic.dropped["loss"] / traffic.emitted == pytest.approx(0.8**7, abs=0.03)


@pytest.mark.parametrize(("metres", "mbps"), [(50, 1), (240, 0)])
def test_under_sinr_a_fast_rate_needs_a_short_link(metres, mbps):
    # 54 Mb/s needs about 22 dB; the signal is 33 dB above the noise at 50 m, and 13 dB at 240 m.
    settings = {"medium__reception": "sinr", "network__link_mbps": 54}
    result = emulate(line(2, metres), [service("s", "n0", "n1", 1)], **settings)
    assert result.delivered_mbps["s"] == pytest.approx(mbps, abs=0.01)
    assert set(result.traffic.services["s"].dropped) - {"queue"} == (set() if mbps else {"weak"})


def test_a_crowded_cell_is_measured_once_its_flooding_is_over():
    services = [service(f"s{n}", f"n{n}", "n0", 54) for n in range(1, 21)]
    result = emulate(
        line(21, 1), services, network__link_mbps=54, network__radios=1, run__profile="realistic"
    )
    assert sum(result.delivered_mbps.values()) == pytest.approx(NS3["unicast-20"]["goodput_mbps"], rel=0.08)
