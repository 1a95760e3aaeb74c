"""The benchmark's contenders do the same work, and its table says what was measured."""

import math

import pytest

from benchmarks.contenders import Lap, lap
from benchmarks.parts.speed import agreed_deliveries
from benchmarks.processes import Failure
from benchmarks.table import measured

# a, b and c hear each other, and d hears only c: 2, 2, 3 and 1 neighbours.
KITE = """
version = 1
name = "kite"
nodes = [
  { id = "a", x = 0, y = 0 },
  { id = "b", x = 0, y = 100 },
  { id = "c", x = 200, y = 50 },
  { id = "d", x = 400, y = 50 },
]
services = [{ id = "s", from = "a", to = "d", demand_mbps = 1.0, qos = 0.1 }]

[network]
range_m = 250
"""


@pytest.mark.parametrize("contender", ["ours.beacons", "plain_simpy.callbacks", "plain_simpy.stores"])
def test_each_node_hears_each_neighbour_once_a_round(contender, tmp_path):
    case = tmp_path / "kite.toml"
    case.write_text(KITE)
    assert lap(contender, case, 7).heard == [14, 14, 21, 7]


def test_the_comparison_fails_unless_every_node_counts_the_same():
    same, other = Lap(1.0, [3, 4]), Lap(1.0, [4, 3])
    assert agreed_deliveries({"one": [same, same], "two": [same, same]}) == 7
    with pytest.raises(Failure, match="two"):
        agreed_deliveries({"one": [same, same], "two": [same, other]})


def test_a_target_judges_the_median():
    assert measured("x", [9.0, 1.0, 2.0], " s", at_most=2).markdown() == (
        "| x | 2.00 s | 1.00 to 9.00 | at most 2 s | yes |"
    )
    assert measured("x", [9.0, 1.0, 2.0], at_least=3).met is False
    assert measured("x", [100, math.inf, math.inf], at_most=350).met is False
