"""The experiments' networks and measurements, and that verdicts follow from measurements."""

import math

import pytest
from msgspec.structs import replace

import scenarios
from emulator.reproduction import networks
from emulator.reproduction.drawing import render
from emulator.reproduction.experiments import convergence, floors, models, resources, routes, schedule
from protocols.slots import Entry, Schedule
from scenarios import Network
from tests.support import EXPECTED, case


def quiet(text):
    pass


def test_the_bundled_topologies_are_the_first_draws_whose_floors_fit():
    assert networks.fitting_seeds() == networks.SEEDS
    for number, seed in networks.SEEDS.items():
        assert scenarios.load(f"topology{number}") == networks.drawn(number, seed)


def test_topology_1_has_the_papers_services():
    services = [(s.demand_mbps, s.qos) for s in networks.topology(1).services]
    assert services == [(0.896, 0.748), (5.987, 0.206), (7.981, 0.125), (4.001, 0.298)]


def test_the_routes_of_fig_2_take_each_floor_from_source_to_destination():
    finding = routes.measure(quiet)
    for service in networks.topology(1).services:
        column = f"{service.id}_mbps"
        sent = sum(row[column] for row in finding.rows if row["from"] == service.source)
        arrived = sum(row[column] for row in finding.rows if row["to"] == service.destination)
        assert sent == pytest.approx(arrived)
        assert sent >= service.qos * service.demand_mbps - 1e-6
    assert render(finding)["png"].startswith(b"\x89PNG")


def test_fig_3_has_every_round_of_all_three_runs():
    settings = {"protocol.inner": 5, "run.max_rounds": 60}
    finding = convergence.measure(quiet, scenarios.load("toy", settings))
    runs = [row["run"] for row in finding.rows]
    assert [runs.count(name) for name in ("printed", "steady", "tuned", "solved")] == [50, 60, 60, 10]
    first = finding.rows[0]
    # λ1 starts at 1, so both rates are 1 Mb/s, and so are all four flows.
    assert (first["utility"], first["gap"], first["primal"]) == (0, 2, -2)
    ends = [row for row in finding.rows if row["optimum"] is not None]
    assert [row["round"] for row in ends] == list(range(5, 51, 5))
    assert all(row["dual"] >= row["optimum"] for row in ends)
    assert b"<svg" in render(finding)["svg"]


@pytest.mark.parametrize(
    ("late", "verdict"),
    [((0.03, 0.02, 0), "holds"), ((1, 1, 0), "holds in part"), ((1, 1, 1), "does not hold")],
)
def test_the_gap_is_judged_from_the_eighth_outer_iteration_on(late, verdict):
    ends = [convergence.Point("printed", None, gap=gap) for gap in (5,) * 7 + late]
    assert convergence.gap_claim(ends, ends, near=0.04).verdict == verdict


@pytest.mark.parametrize(
    ("dual", "primal", "verdict"), [(3.01, 3, "holds"), (4, 4, "does not hold"), (3.01, 5, "does not hold")]
)
def test_the_dual_must_meet_both_the_primal_and_the_optimum(dual, primal, verdict):
    end = convergence.Point("printed", 100, inner=100, dual=dual, primal=primal, optimum=3)
    assert convergence.dual_claim([end], near=0.04).verdict == verdict


def toy_with(first_qos, second_qos, slow_mbps=1.0):
    toy = scenarios.load("toy")
    services = tuple(replace(s, qos=q) for s, q in zip(toy.services, (first_qos, second_qos), strict=True))
    return replace(toy, services=services, links=(replace(toy.links[0], mbps=(slow_mbps,)), toy.links[1]))


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        # λ is 0.4, and most throughput leaves the slow link idle unless both links are alike.
        (toy_with(1, 0.1), [False, False]),
        (toy_with(0.4, 0.1), [True, False]),
        (toy_with(1, 0.1, slow_mbps=2.0), [False, True]),
    ],
)
def test_a_baseline_fails_only_if_none_of_its_optima_meets_the_floors(scenario, expected):
    ties = [floors.tie_meets_floors(scenario, baseline) for baseline in floors.BASELINES]
    assert ties == expected
    verdicts = [claim.verdict for claim in floors.claims([floors.shares_of(scenario)], ties)]
    assert verdicts == ["holds", "holds in part" if any(expected) else "holds"]


def test_the_scheme_misses_floors_that_do_not_fit():
    assert floors.claims([floors.shares_of(toy_with(1, 0.5))], [False])[0].verdict == "does not hold"


@pytest.mark.parametrize(
    ("utilities", "first_scale", "verdict"),
    [
        ((1, 2, 3), 1, "holds"),
        ((1, 2, 2), 1, "holds in part"),
        ((3, 2, 2), 1, "does not hold"),
        ((9, 2, 3), 0.5, "holds"),
    ],
)
def test_utility_must_rise_in_each_step_where_the_floors_fit(utilities, first_scale, verdict):
    points = [
        resources.Point("t", "lemma1", "radios", number, utility, first_scale if number == 1 else 1)
        for number, utility in enumerate(utilities, 1)
    ]
    assert resources.claim(points, "radios").verdict == verdict


def test_fig_5_varies_the_bundled_topologies(monkeypatch):
    monkeypatch.setattr(resources, "COUNTS", {"channels": [2], "radios": [1]})
    finding, shares = resources.measure(quiet), floors.measure(quiet)
    for row in finding.rows:
        if (row["model"], row["varied"]) == ("lemma1", "channels"):
            own = [s for s in shares.rows if (s["network"], s["objective"]) == (row["network"], "fair")]
            assert row["utility"] == pytest.approx(sum(math.log(s["rate_mbps"]) for s in own))
    assert len(finding.rows) == 4 * 2 * 2
    assert all(b"<svg" in render(each)["svg"] for each in (finding, shares))


@pytest.mark.parametrize(
    ("second_slot", "carried", "verdict"),
    [(1, 1.0, "holds"), (1, 0.5, "holds in part"), (0, 1.0, "does not hold")],
)
def test_a_schedule_must_be_free_of_clashes_and_carry_the_rates(second_slot, carried, verdict):
    entries = (Entry(0, "A", "B", 0, 0, 0, "s1"), Entry(second_slot, "A", "C", 0, 0, 0, "s2"))
    planned = Schedule(2, entries, {"s1": 0.5, "s2": 1.0}, {"s1": 0.5, "s2": carried})
    assert schedule.claim(Network.of(scenarios.load("toy")), planned).verdict == verdict


def test_table_2_has_the_utilities_that_an_independent_solver_found():
    line = models.compare("ring", scenarios.load(case("ring")), (1.0, 2.0))
    for model in ("lemma1", "cliques", "exact"):
        assert getattr(line, model) == pytest.approx(
            sum(map(math.log, EXPECTED["ring"][model].values())), abs=2e-3
        )
    assert [claim.verdict for claim in models.claims([line])] == ["holds", "not comparable"]
    assert models.claims([line, line._replace(lemma1=line.exact)])[0].verdict == "holds in part"


def test_table_2_sets_the_papers_figures_beside_ours(monkeypatch):
    monkeypatch.setattr(models, "PAPER_GRIDS", {})
    finding = models.measure(quiet)
    assert [row["paper_exact"] for row in finding.rows] == [4.31, 5.38, 11.79, 9.05]
    assert all(row["lemma1"] < row["exact"] <= row["cliques"] + 1e-6 for row in finding.rows)
    assert b"<svg" in render(finding)["svg"]
