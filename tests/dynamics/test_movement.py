"""Movement files, and the times at which walking nodes come into range and leave it."""

import gzip
from math import dist

import numpy as np
import pytest

from scenarios import InputError, generate, override
from scenarios.dynamics.movement import read_movement
from scenarios.dynamics.world import World
from tests.dynamics.tools import SECOND, events, line, played
from tests.support import outside

NS2 = """# A walk that is interrupted, a jump, and a stop.
$ns_ at 2.0 "$node_(1) setdest 200.0 100.0 10.0"
$ns_ at 7.0 "$node_(1) setdest 230.0 90.0 5.0";
$node_(1) set X_ 200.0
$node_(1) set Y_ 0.0
$node_(1) set Z_ 0.0
$ns_ at 20.0 "$node_(1) set X_ 100"
$ns_ at 21.0 "$node_(1) setdest 100 0 1"
$ns_ at 31.0 "$node_(1) setdest 0 0 0"
"""
PATH = [(0, 200, 0), (2, 200, 0), (7, 200, 50), (17, 230, 90), (20, 230, 90), (20, 100, 90), (21, 100, 90)]


def test_ns2_commands_give_the_path_worked_out_by_hand():
    assert np.allclose(read_movement(NS2.encode(), "m").paths[1], [*PATH, (31, 100, 80)])


def test_bonnmotion_has_a_line_for_each_node_and_a_fourth_number_only_if_its_params_say_so():
    text = b"# two nodes\n0 1 2\n\n0 5 5 10 15 5 12 15 5 20 0 0\n"
    flat, deep = read_movement(gzip.compress(text), "m"), read_movement(b"0 1 2 9 4 5 6 9", "m", b"J=3D\n")
    assert flat.paths[1][1:] == [(0, 5, 5), (10, 15, 5), (12, 15, 5), (20, 0, 0)]
    assert deep.paths[0][1:] == [(0, 1, 2), (4, 5, 6)]


def test_one_real_movement_in_both_formats_gives_the_same_paths_but_for_ten_metres():
    ns2, own = (
        read_movement(outside(f"real/rwp_10.{ending}").read_bytes(), ending).paths
        for ending in ("ns_movements", "movements.gz")
    )
    times = np.linspace(0, 600, 601)
    assert list(ns2) == list(own) == list(range(10))
    for node in ns2:
        (t, *one), (u, *other) = np.transpose(ns2[node]), np.transpose(own[node])
        for a, b in zip(one, other, strict=True):
            assert np.interp(times, t, a) - 10 == pytest.approx(np.interp(times, u, b), abs=1e-6)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (NS2 + "$node_(3) set X_ 1\n", "m, line 10: there is no node 3"),
        (NS2 + '$ns_ at 1 "$node_(0) fly 1 2"\n', "line 10: cannot read"),
        (NS2 + '$ns_ at 1 "$node_(0) setdest 1 2"\n', "line 10: '1 2' does not fit"),
        (NS2 + '$ns_ at 1 "$node_(0) setdest 1 2 -3"\n', "line 10: the time or the speed is negative"),
        (NS2 + "$node_(0) set X_ nan\n", "line 10: 'nan' is not between"),
        ("0 0 0\n0 1 1 5 2\n", "line 2: its 5 numbers are not waypoints"),
        ("0 0 0\n" * 4, "line 4: there is no node 3"),
        ("0 1,5 0\n", "decimal point"),
        ("# nothing\n", "no node's movement"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_fault_is_reported_with_its_line(content, words):
    with pytest.raises(InputError, match=words):
        line("dynamics.movement=m", files={"m": content})


def link_changes(scenario, until_s):
    return [
        (pytest.approx(seconds, abs=1e-5), ends, world.has_link(*ends))
        for seconds, change, world in played(scenario, until_s)
        for ends in sorted(change.links)
        if ends[0] < ends[1] and seconds > 1
    ]


def test_links_go_and_come_at_the_times_worked_out_by_hand():
    # From (200, 0) towards (200, 400): 250 m from both ends at y = 150. Then back from y = 400.
    walk = 'kind="move", node="b", x=200, speed_mps=10'
    scenario = line(events(f"at_ms=1000, y=400, {walk}", f"at_ms=50000, y=0, {walk}"))
    gone, back = [(16, (0, 1), False), (16, (1, 2), False)], [(75, (0, 1), True), (75, (1, 2), True)]
    assert link_changes(scenario, 100) == gone + back


def test_a_movement_file_plays_as_the_same_move_events_do():
    scenario = line("dynamics.movement=m", files={"m": "0 0 0\n0 200 0 1 200 0 41 200 400\n"})
    assert link_changes(scenario, 100) == [(16, (0, 1), False), (16, (1, 2), False)]
    assert World(scenario, 1).duration_ns == 41 * SECOND


def test_a_mobile_node_keeps_listed_rates_and_cables_and_has_the_usual_rate_with_the_rest():
    links = '{from="a", to="b", mbps=6}, {from="b", to="c", mbps=100, wired=true}'
    moves = (f'at_ms={n}, kind="move", node="b", x={x}, y=0' for n, x in ((1, 900), (2, 100)))
    states = []
    for _, _, world in played(line(f"links=[{links}]", events(*moves)), 1):
        network = world.network()
        states.append(dict(zip(network.topology.links, network.link_mbps, strict=True)))
    assert states == [{(1, 2): (100,)}, {(0, 1): (6,), (1, 2): (100,), (1, 0): (12,)}]


def test_the_foreseen_crossings_agree_with_the_distances_all_along():
    scenario = override(generate(12, 3), {"dynamics.mobile": 5, "dynamics.speed_mps": 40})
    world, crossings = World(scenario, 7), 0
    for step in range(1, 200):
        crossings += len(world.advance(step * 312_345_678).links)
        at = world.motion.positions()
        for node in world.mobile:
            for circle, metres in ((world.in_range, 250), (world.in_reach, 500)):
                near = {other for other in range(12) if other != node and dist(at[node], at[other]) <= metres}
                assert circle.around[node] == near
    assert crossings > 100


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["dynamics.mobile=4"], "only 3 nodes"),
        (['dynamics.mobile=["x"]'], "unknown node 'x'"),
        ([events('at_ms=1, kind="move", node="b", x=1')], "lacks 'y'"),
        (["dynamics.on_ms=100", "run.warmup_ms=60000"], "nothing would be measured"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        line(*settings)
