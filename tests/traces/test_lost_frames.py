"""`trace why` names the lost frame that held a round up, and what was in its way."""

import scenarios
from emulator.recording import record
from tests.support import ROOT
from tests.traces.samples import MS, cli, folder_of, raw_events, story
from traces import events as e

VILLAGE = ROOT / "tests" / "cases" / "internet" / "village.toml"


def repaired(fate):
    """a makes packet 5 at 2 ms and sends it twice. `fate` is what b makes of the first frame."""
    first = e.Content("flows", {"flows of a": [1.5, 0.25]}, 1, 5, 2 * MS, ("b",))
    again = e.Content("flows", {}, 1, 5, 2 * MS, ("b",), True)
    return [
        e.Timer(0, 2 * MS, "a", (), "start"),
        e.Send(1, 3 * MS, "a", (0,), 0, "flows", 60, MS, 0, 0, 1, contents=(first,)),
        e.Send(2, 3 * MS, "c", (), 1, "hello", 30, MS, 0, 0),
        fate,
        e.Timer(4, 9 * MS, "a", (), "transport"),
        e.Send(5, 10 * MS, "a", (4,), 2, "flows", 60, MS, 0, 0, 1, True, contents=(again,)),
        e.Receive(6, 11 * MS, "b", (5,), 2, "flows", "a", 1),
        e.Round(7, 11 * MS, None, (6,), 1, {"s": 1.5}, None, 0.0, 0.0),
    ]


COLLISION = e.Loss(3, 4 * MS, "b", (1,), 0, "flows", "a", "collision", 1, (1,), (("c", "d"),))


def test_the_path_goes_through_the_loss_and_names_its_rivals(tmp_path):
    folder_of(tmp_path, repaired(COLLISION))
    why = cli("trace", tmp_path, "why", "--round", 1, "--json").json
    assert [step["event"]["id"] for step in why["chain"]] == [7, 6, 5, 3, 1, 0]
    assert (why["spent_ns"]["repair"], why["spent_ns"]["airtime"]) == (6 * MS, 2 * MS)
    assert cli("trace", tmp_path, "why", "--round", 1).out.splitlines()[-4:] == [
        "  Frame 0 from a, with flows of round 1, was lost at b at 4.000 ms: collision (#3).",
        "    It collided with frame 1, hello from c (#2).",
        "    It collided with data from c to d.",
        "    Frame 2 made up for it 7.000 ms later (#6).",
    ]


def test_a_repeat_of_what_had_arrived_blames_no_loss(tmp_path):
    folder_of(tmp_path, repaired(e.Receive(3, 4 * MS, "b", (1,), 0, "flows", "a", 1)))
    assert "No lost frame is on this path" in cli("trace", tmp_path, "why", "--round", 1).out


def test_a_repeated_send_is_given_with_the_values_of_its_first_frame(tmp_path):
    folder_of(tmp_path, repaired(COLLISION))
    assert "flows of a: 1.5  0.25" in cli("trace", tmp_path, "why", 5).out


def test_a_trace_without_contents_still_names_the_loss(tmp_path):
    (holdup,) = cli("trace", folder_of(tmp_path, story()), "why", "--round", 2, "--json").json["lost_frames"]
    assert (holdup["loss"]["id"], holdup["repaired_by"]["id"]) == (6, 10)


def test_on_the_shared_air_each_rival_overlaps_the_lost_frame(tmp_path):
    record(scenarios.load(VILLAGE, ["medium.access=csma", "run.max_rounds=20", "tdma.frames=2"]), tmp_path)
    events, rivals = raw_events(tmp_path), 0
    for holdup in cli("trace", tmp_path, "why", "--round", 20, "--all", "--json").json["lost_frames"]:
        loss, lost = holdup["loss"], events[holdup["loss"]["causes"][0]]
        assert holdup["packet"]["number"] in [packet.get("number") for packet in lost["contents"]]
        assert (holdup["repaired_by"]["sender"], holdup["repaired_by"]["node"]) == (
            lost["node"],
            loss["node"],
        )
        for rival in holdup["collided_with"]:
            rivals += 1
            assert rival["channel"] == lost["channel"]
            assert -rival["airtime_ns"] < rival["time_ns"] - lost["time_ns"] < lost["airtime_ns"]
    assert rivals > 0
