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
