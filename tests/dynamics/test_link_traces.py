"""Link traces, as k7 files and as tables: what is read, and what it does to the network."""

import gzip

import pytest

from scenarios import InputError, limits, load, override, save
from scenarios.dynamics.link_traces import read_link_trace
from scenarios.dynamics.world import World
from scenarios.graph.timeline import Impairment
from tests.dynamics.tools import SECOND, line, played
from tests.support import outside

TABLE = "time_s,from,to,mbps,pdr\n0,a,b,6,\n1.5,a,b,,0.5\n2,b,c,9,\n3,a,b,18,\n"
K7 = """{"start_date": "2020-01-01 00:00:00", "node_count": 3, "channels": [11]}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2020-01-01 00:00:01,a,b,11,-60,1.0,100
2020-01-01 00:00:02,b,a,11,None,0.5,
2020-01-01 00:00:03,a,c,,,0.25,100
2020-01-01T00:00:04.5,a,b,11,-80,0.75,100
2020-01-01 00:00:06,b,c,11,-60,1.0,100
"""


def traced(content, *settings):
    return line("dynamics.link_trace=t", *settings, files={"t": content})


def rates(scenario):
    return [(s, world.mbps(0, 1)[0], world.mbps(1, 2)[0]) for s, _, world in played(scenario, 100)]


def test_a_row_holds_until_it_is_replaced_and_pdr_scales_the_rate():
    assert World(traced(TABLE), 1).listed.link_mbps[0] == (6,)
    assert rates(traced(TABLE)) == [(1.5, 3, 12), (2, 3, 9), (3, 9, 9)]
    assert next(played(traced(TABLE), 2))[1].impairments == [Impairment(0, 1, None, 0.5, None)]


def test_the_run_lasts_as_long_as_the_trace_at_its_speed():
    fast = traced(TABLE, "dynamics.speedup=4")
    assert [row[0] for row in rates(fast)] == [0.375, 0.5, 0.75]
    assert World(fast, 1).duration_ns == 0.75 * SECOND


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TABLE.encode()),
        TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.replace(",", "\t").encode("utf-16"),
        "Roof survey\n\n" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\n;;;;\n"),
        TABLE.replace("time_s,from,to,mbps,pdr", " Time (s), FROM, To, Mbps, PDR").replace("0.5\n", "50%\n"),
        "to,from,time_ms,pdr,mbps\nb,a,3000,,18\nc,b,2000,,9\nb,a,0,,6\nb,a,1500,0.5,\n",
    ],
    ids=["gzip", "bom", "utf-16", "semicolons", "headings", "unsorted"],
)
def test_a_table_is_read_as_people_save_it(content):
    assert rates(traced(content)) == rates(traced(TABLE))


def test_a_row_with_a_channel_leaves_the_others_alone():
    scenario = traced("time_s,from,to,channel,mbps\n1,a,b,1,6\n2,a,b,,9\n", "network.channels=2")
    assert [world.mbps(0, 1) for _, _, world in played(scenario, 5)] == [(12, 6), (9, 9)]


def test_k7_starts_with_the_rows_before_the_first_repeat_and_has_only_the_links_that_it_lists():
    world = World(traced(K7), 1)
    pairs = (0, 1), (1, 0), (0, 2), (1, 2), (2, 1)
    assert [world.mbps(*ends)[0] for ends in pairs] == [12, 6, 3, 0, 0]
    assert Impairment(2, 1, loss=1.0) in world.collect().impairments
    assert "c→b" in world.warnings[0]
    assert rates(traced(K7)) == [(4.5, 9, 0), (6, 9, 12)]


def test_a_real_k7_trace():
    trace = read_link_trace(outside("real/grenoble-head.k7").read_bytes(), "grenoble")
    assert (len(trace.rows), trace.channels[0], trace.rows[2].pdr) == (2000, 11, 0.6)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TABLE + "4,a,x,6,\n", "t, line 6: unknown node 'x'"),
        (TABLE + "4,a,c,6,\n", "line 6: there is no link from 'a' to 'c'"),
        (TABLE + "4,a,b,fast,\n", "line 6: mbps must be a number, not 'fast'"),
        (TABLE + "4,a,b,,80\n", "line 6: pdr must be from 0 to 1, not '80'"),
        (TABLE + "-4,a,b,6,\n", "line 6: time_s must be from 0"),
        (TABLE + "4,a,b,,\n", "line 6: the row sets nothing"),
        (TABLE + "4,a,a,6,\n", "line 6: the link joins 'a' to itself"),
        ("time,from,to,mbps\n1,a,b,6\n", "either time_s or time_ms"),
        ("time_s,from,to,channel,mbps\n1,a,b,1,6\n", "line 2: there is no channel 1"),
        ("time_s,from,to,mbps\n", "no row below the header"),
        (K7 + "yesterday,a,b,11,,1,1\n", "line 8: datetime must be like"),
        (gzip.compress(TABLE.encode())[:-12], "damaged or cut short"),
        (gzip.compress(b" " * (limits.MAX_IMPORT_BYTES + 1), 1), "larger than the limit of 32 MB"),
        (TABLE + "4,a,b,6,\n" * limits.MAX_ITEMS, "too many lines"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_is_reported_with_its_place(content, words):
    with pytest.raises(InputError, match=words):
        traced(content)


def test_a_scenario_finds_its_trace_beside_it_and_takes_it_along(tmp_path):
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "t").write_text(TABLE)
    save(traced(TABLE), tmp_path / "here" / "mesh.toml")
    scenario = load(tmp_path / "here" / "mesh.toml")
    (tmp_path / "here" / "t").unlink()
    save(override(scenario, ["medium.loss=0.1"]), tmp_path / "there" / "mesh.toml")
    assert rates(load(tmp_path / "there" / "mesh.toml")) == rates(traced(TABLE))
    with pytest.raises(InputError, match=r"dynamics\.link_trace: .*t: no such file"):
        load(tmp_path / "here" / "mesh.toml")
