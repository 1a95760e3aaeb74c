import csv
import io
from random import Random

import pytest

from protocols.slots import Entry, clashes, read_schedule, schedule_csv
from scenarios import InputError, Network, load
from tests.slots.meshes import broken_slots, random_mesh
from tests.support import CASES, case

HEADER = "slot,from,to,channel,tx_radio,rx_radio,service\n"
TOY = Network.of(load(case("toy")))


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    return read_schedule(tmp_path / "s.csv")


def test_table_1_uses_a_radio_twice_in_slots_5_44_and_45_and_no_others():
    found = clashes(read_schedule(CASES / "table1.csv"))
    assert [(clash.slot, clash.kind) for clash in found] == [(5, "radio"), (44, "radio"), (45, "radio")]
    assert found[0].text == "slot 5: 2 -> 3 on channel 2 and 3 -> 18 on channel 1 both use radio 1 of node 3"


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", "'a", "'=a", "# a", 'a,"b"', "Zürich", "007"])
def test_an_id_is_no_formula_and_comes_back_unchanged(tmp_path, name):
    entries = (Entry(0, name, "b", 1, 0, 1, name),)
    text = schedule_csv(entries)
    assert not any(cell.startswith(tuple("=+-@")) for row in csv.reader(io.StringIO(text)) for cell in row)
    assert read(tmp_path, text) == entries


def test_a_file_from_a_spreadsheet_reads_like_a_clean_one(tmp_path):
    saved = (
        "Table I\r\n\r\nSlot;Sender;Receiver;Channel;TX radio;RX radio;Service\r\n3;A;B;1;2;1;s1\r\n;;;\r\n"
    )
    assert read(tmp_path, saved, "utf-16") == (Entry(3, "A", "B", 1, 2, 1, "s1"),)


@pytest.mark.parametrize(
    ("row", "message"),
    [("x,A,B,0,0,0,s", "line 2: slot must be a number"), ("0,A,B,-1,0,0,s", "line 2: channel is -1")],
)
def test_a_bad_cell_is_named_with_its_line(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, HEADER + row)


@pytest.mark.parametrize("first", [0, 1])
def test_a_schedule_may_count_from_0_or_from_1(first):
    entries = [Entry(first + n, "A", to, first, first, first, "s") for n, to in enumerate("BC")]
    assert clashes(entries, TOY) == []


@pytest.mark.parametrize(
    ("entry", "why"),
    [
        (Entry(0, "B", "A", 0, 0, 0, "s1"), "is no link"),
        (Entry(0, "A", "B", 1, 0, 0, "s1"), "past the last channel, 0"),
        (Entry(0, "A", "B", 0, 0, 1, "s1"), "radio 1 of B, whose last is 0"),
    ],
)
def test_what_the_network_lacks_is_reported(entry, why):
    (clash,) = clashes([entry], TOY)
    assert clash.kind == "unusable"
    assert why in clash.text


def test_a_schedule_for_another_network_is_refused():
    with pytest.raises(InputError, match="names the node '19'"):
        clashes(read_schedule(CASES / "table1.csv"), TOY)


@pytest.mark.parametrize("seed", range(20))
def test_the_check_finds_exactly_the_slots_that_break_the_conflict_rule(seed):
    scenario, random = random_mesh(seed), Random(seed)
    radios = {node.id: node.radios for node in scenario.nodes}
    entries = [
        Entry(random.randrange(30), link.sender, link.receiver, channel, tx, 0, "s0")
        for link in random.choices(scenario.links, k=60)
        for channel, tx in [(random.randrange(len(link.mbps)), random.randrange(radios[link.sender]))]
        if link.mbps[channel]
    ]
    assert {c.slot for c in clashes(entries, Network.of(scenario))} == broken_slots(scenario, entries)
