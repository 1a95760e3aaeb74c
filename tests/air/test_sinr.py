"""By default a signal is 84 dB above the noise at 1 m, and falls by 30 dB for each tenfold distance."""

import json
import re

import pytest
from msgspec import to_builtins
from typer.testing import CliRunner

from emulator import record, run
from emulator.cli import app
from emulator.phy.sinr.error_rate import mode_of
from emulator.traffic import execute
from protocols import MS, Send
from protocols.slots import Entry, schedule_csv
from scenarios import InputError, dumps, load, override
from tests.air.tools import BODY, DIFS, US, Play, mesh

SINR = "medium.access=csma", "medium.reception=sinr"
BRIEF = "medium.reception=sinr", "run.max_rounds=80", "protocol.period_ms=10", "tdma.frames=3"
#: The chance that 2,000 bytes survive, by Mb/s and SNR in dB: the points of Pei and Henderson's curves that
#: ns-3 publishes in its tests.
PUBLISHED = {
    6: {3: 0.020, 4: 0.885, 5: 0.997},
    9: {6: 0.097, 7: 0.918, 8: 0.998},
    12: {6: 0.0174, 7: 0.881, 8: 0.997},
    18: {9.5: 0.623, 10.5: 0.985, 11.5: 0.999},
    24: {13: 0.495, 14: 0.974, 15: 0.999},
    36: {15.5: 0.012, 16.5: 0.818, 17.5: 0.993},
    48: {21: 0.649, 22: 0.983, 23: 0.999},
    54: {22: 0.410, 23: 0.958, 24: 0.999},
}


def metres_at(snr_db):
    return 10 ** ((30 - 40.05 + 93.97 - snr_db) / 30)


def links(*pairs, mbps):
    listed = ", ".join(f'{{ from = "n{u}", to = "n{v}", mbps = {mbps} }}' for u, v in pairs)
    return f"links = [{listed}]"


def heard(play):
    return [(sender, receiver) for _, sender, receiver, _ in play.heard]


@pytest.mark.parametrize("mbps", PUBLISHED)
def test_the_error_model_meets_its_published_curves(mbps):
    for snr_db, success in PUBLISHED[mbps].items():
        assert mode_of(mbps).success(10 ** (snr_db / 10), 16_000) == pytest.approx(success, abs=0.001)


def test_a_weak_frame_arrives_as_often_as_the_curve_says():
    scenario = mesh([0, metres_at(13)], *SINR, "medium.control_mbps=24")
    play = Play(scenario, {0: [(n * MS, Send(bytes(1964))) for n in range(1000)]}).until(1000)
    assert len(play.heard) == pytest.approx(495, abs=45)
    assert play.emulation.medium.account.overhead().lost_by_cause == {"weak": 1000 - len(play.heard)}


def test_of_two_frames_that_begin_together_the_much_stronger_is_captured():
    script = dict.fromkeys((0, 2), ((0, Send(BODY)),))
    captured = Play(mesh([0, 50, 290], *SINR), script).until(5)
    assert (heard(captured), captured.losses()) == ([(0, 1)], [("n1", "collision")])
    assert not Play(mesh([0, 140, 290], *SINR), script).until(5).heard


def test_a_radio_that_is_locked_misses_a_stronger_frame_and_the_trace_names_the_first():
    play = Play(mesh([0, 240, 290], *SINR), {0: [(0, Send(BODY))], 2: [(50 * US, Send(BODY))]}).until(5)
    losses = [(loss.sender, loss.reason, loss.with_frames) for loss in play.events.of("Loss")]
    assert losses == [("n0", "collision", (1,)), ("n2", "busy", (0,))]


def test_two_signals_that_are_each_too_weak_to_sense_are_sensed_together():
    def waits(*senders):
        script = {node: [(0, Send(bytes(1000)))] for node in senders} | {1: [(100 * US, Send(BODY))]}
        (send,) = Play(mesh([0, 200, 500, -100], *SINR), script).until(5).sends(node="n1")
        return send.time_ns > 100 * US + DIFS

    assert (waits(2), waits(3), waits(2, 3)) == (False, False, True)


def test_interference_adds_up_and_does_not_stop_at_interference_m():
    """18 Mb/s needs 10 dB. The link has 13; either far sender takes 2 of them, and both take 3.4."""
    xs = [0, 230, 980, 1000, -520, -540]
    scenario = mesh(xs, "medium.reception=sinr", "tdma.frames=400", "network.link_mbps=18")
    more = [{"id": f"t{n}", "from": f"n{n}", "to": f"n{n + 1}", "demand_mbps": 1, "qos": 0} for n in (2, 4)]
    scenario = override(scenario, {"services": [*to_builtins(scenario.services), *more]})

    def lost_share(scenario, *others):
        sent = {"s": 0} | {f"t{n}": n for n in others}
        entries = [Entry(0, f"n{n}", f"n{n + 1}", 0, 0, 0, service) for service, n in sent.items()]
        return execute(scenario, entries, dict.fromkeys(sent, 18)).collisions / 400

    assert max(lost_share(scenario, 2), lost_share(scenario, 4)) < 0.02
    assert lost_share(scenario, 2, 4) > 0.15
    assert lost_share(override(scenario, ["medium.reception=range"]), 2, 4) == 0


@pytest.mark.parametrize(("metres", "mbps"), [(3000, 6), (200, 54), (200, 300)])
def test_a_listed_link_that_is_too_long_gets_antennas(metres, mbps):
    result = run(mesh([0, metres], *BRIEF, more=links((0, 1), (1, 0), mbps=mbps)))
    assert result.traffic.transmissions
    assert result.traffic.lost_by_cause == {}
    assert "1 linked pair too far apart for the link's rate got the antenna gain" in result.warnings[0]


def test_a_link_from_range_m_gets_none_and_the_run_says_why_it_fails():
    result = run(mesh([0, 200], *BRIEF, "network.link_mbps=54"))
    assert result.delivered_mbps == {"s": 0}
    assert result.collisions == 0
    assert result.traffic.lost_by_cause == {"weak": result.traffic.transmissions}
    assert "will lose frames" in result.warnings[0]
    assert "too weak for their rate" in result.warnings[-1]


def test_neighbours_by_range_m_that_cannot_hear_each_other_are_warned_of():
    chain = links((0, 1), (1, 0), (1, 2), (2, 1), mbps=6)
    play = Play(mesh([0, 150, 300], *SINR, "network.range_m=300", more=chain), {0: [(0, Send(BODY))]}).until(
        5
    )
    assert play.losses() == [("n2", "weak")]
    assert "1 unlinked pair within network.range_m cannot hear" in play.emulation.warnings[-1]


def test_positions_that_are_only_for_drawing_are_refused():
    with pytest.raises(InputError, match="drawing only"):
        load("default", ["medium.reception=sinr", "network.interference_hops=2"])


def two_links(*settings):
    """n2 sends 520 m from n1, 2.4 dB above the noise there. n1 hears n0 at 13.1 dB, and 18 Mb/s needs 11."""
    scenario = mesh([0, 230, 750, 770], "medium.reception=sinr", "network.link_mbps=18", "network.channels=1")
    other = {"id": "t", "from": "n2", "to": "n3", "demand_mbps": 1, "qos": 0}
    scenario = override(scenario, {"services": [*to_builtins(scenario.services), other]})
    return override(scenario, ["run.optimum=true", *settings])


def check(tmp_path, scenario, *options):
    (tmp_path / "mesh.toml").write_text(dumps(scenario), "utf-8")
    return CliRunner().invoke(app, ["check", str(tmp_path / "mesh.toml"), *options])


def test_check_lists_what_would_fail_and_the_smallest_range_that_cures_it(tmp_path):
    found = json.loads(check(tmp_path, two_links(), "--json").stdout)["sinr"]
    assert len(found["failures"]) == found["transmissions"] / 2
    for failure in found["failures"]:
        assert (failure["entry"]["from"], failure["interferers"]) == ("n0", ["n2"])
        assert failure["sinr_db"] == pytest.approx(13.07 - 4.40, abs=0.02)
    assert found["smallest_interference_m"] == 520
    assert (found["scheduled_mbps"], found["scheduled_mbps_at_smallest"]) == pytest.approx((36, 18), rel=0.01)
    assert "no transmission" in check(tmp_path, two_links("network.interference_m=520")).stdout
    assert "n0 → n1" in check(tmp_path, two_links("network.interference_m=519")).stdout


def test_no_range_cures_a_link_that_is_too_weak(tmp_path):
    said = check(tmp_path, two_links("network.link_mbps=54"))
    assert (said.exit_code, "No interference_m helps" in said.stdout) == (0, True)


@pytest.mark.parametrize(("slot", "status"), [(0, 1), (1, 0)])
def test_check_judges_a_given_schedule_as_its_execution_does(tmp_path, slot, status):
    scenario = two_links("run.optimum=false", "tdma.frames=20")
    entries = [Entry(0, "n0", "n1", 0, 0, 0, "s"), Entry(slot, "n2", "n3", 0, 0, 0, "t")]
    (tmp_path / "slots.csv").write_text(schedule_csv(entries), "utf-8")
    assert check(tmp_path, scenario, "--schedule", str(tmp_path / "slots.csv")).exit_code == status
    assert bool(execute(scenario, entries, {"s": 18, "t": 18}).collisions) == bool(status)


def test_the_summary_splits_losses_by_cause(tmp_path):
    (tmp_path / "mesh.toml").write_text(dumps(two_links(*BRIEF)), "utf-8")
    said = CliRunner().invoke(app, ["run", str(tmp_path / "mesh.toml"), "--details"]).stdout
    assert re.search(r"Lost data transmissions: [\d,]+ interference\.", said)


def test_a_realistic_run_under_sinr_settles_and_replays_exactly(tmp_path):
    scenario = load("toy", ["run.profile=realistic", "medium.reception=sinr", "tdma.frames=2"])
    assert record(scenario, tmp_path / "run").settled
    assert CliRunner().invoke(app, ["replay", str(tmp_path / "run")]).exit_code == 0
