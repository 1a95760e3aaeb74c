"""`fairmesh import` on a k7 trace or a movement file alone."""

import gzip
import math

import pytest

from scenarios import InputError, import_file, load
from scenarios.dynamics.recordings import Recordings
from tests.support import fairmesh, outside

K7 = """{"location": "lab", "start_date": "2026-01-01 00:00:00", "node_count": 4, "channels": [11]}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2026-01-01 00:00:00,0,1,11,-60,1.0,100
2026-01-01 00:00:00,1,0,11,-60,1.0,100
2026-01-01 00:00:00,1,2,11,-70,0.9,100
2026-01-01 00:00:00,2,1,11,-70,0.9,100
2026-01-01 00:00:00,2,10,11,-90,0.1,100
2026-01-01 00:00:02,1,2,11,-80,0.5,100
"""
APPROACH = """$node_(0) set X_ 0
$node_(0) set Y_ 0
$node_(2) set X_ 1000
$node_(2) set Y_ 0
$ns_ at 0 "$node_(2) setdest 10 0 10"
"""


def test_a_trace_gives_a_scenario_that_carries_it_along(write, tmp_path):
    trace, out = write(gzip.compress(K7.encode()), "lab.k7.gz"), tmp_path / "elsewhere" / "lab.toml"
    assert fairmesh("import", trace, "--out", out, "--best-mbps", 6).returncode == 0
    trace.unlink()
    scenario = load(out)
    assert [node.id for node in scenario.nodes] == ["0", "1", "2", "10"]
    assert {(e.sender, e.receiver, e.mbps) for e in scenario.links} == {
        (*ends, 6) for ends in ("01", "10", "12", "21")
    }
    assert {end for s in scenario.services for end in (s.source, s.destination)} <= {"0", "1", "2"}
    played = Recordings(scenario)
    assert (played.duration_ms, len(played.at_start().links), scenario.network.link_mbps) == (2000, 5, 6)


def test_a_fault_in_a_trace_has_its_line(imported):
    with pytest.raises(InputError, match=r"input, line 8: pdr must be from 0 to 1, not '5'"):
        imported(K7.replace("0.5", "5"))


def test_nodes_that_meet_only_later_get_services_and_keep_their_numbers(imported):
    scenario, notes = imported(APPROACH)
    assert [node.id for node in scenario.nodes] == ["n0", "n1", "n2"]
    assert {end for s in scenario.services for end in (s.source, s.destination)} == {"n0", "n2"}
    assert Recordings(scenario).at_start().nodes[2].x == 1000
    assert "skips, placed out of reach: 'n1'" in notes
    assert imported(APPROACH, service="2:0:1:0.5")[0].services[0].source == "n2"


def test_bonnmotion_s_params_are_found_and_a_list_of_weighted_links_is_no_movement(write, imported):
    write("J=3D\n", "walk.params")
    scenario = import_file(write("0 0 0 5 9 90 0 5\n0 50 20 5\n", "walk.movements"), on_note=print)
    assert [(node.x, node.y) for node in scenario.nodes] == [(0, 0), (50, 20)]
    with pytest.raises(InputError, match="not a known format"):
        imported("0 1 5.0\n1 2 3.0\n")


def test_the_real_recordings_import():
    ns2, bonn, k7 = (
        import_file(outside(f"real/{name}"), on_note=print)
        for name in ("rwp_10.ns_movements", "rwp_10.movements.gz", "grenoble-head.k7")
    )
    assert (len(ns2.nodes), len(k7.nodes)) == (10, 50)
    for one, other in zip(ns2.nodes, bonn.nodes, strict=True):
        assert math.dist((one.x - 10, one.y - 10), (other.x, other.y)) < 1e-6
