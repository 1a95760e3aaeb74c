"""`paper` against the printed equations."""

import math
import tomllib
from itertools import islice, product

import numpy as np
import pytest

from emulator import run
from tests.emulation.tools import Events, diamond, run_case
from tests.support import case, fairmesh


def plain_loop(name, c, d, a, b, inner, reset):
    """Algorithms 1–3 on whole arrays, from the file alone. Yields each round's rates and arc flows."""
    raw = tomllib.loads(case(name).read_text())
    net, services = raw["network"], raw["services"]
    place = {n["id"]: (n["x"], n["y"]) for n in raw["nodes"]}
    radios = {n["id"]: range(n.get("radios", net["radios"])) for n in raw["nodes"]}
    tuples = [
        (e["from"], e["to"], k, i, j, mbps)
        for e in raw["links"]
        for k, mbps in enumerate(e["mbps"])
        for i, j in product(radios[e["from"]], radios[e["to"]])
    ]

    def conflict(s, t):
        near = min(math.dist(place[s[0]], place[t[1]]), math.dist(place[t[0]], place[s[1]]))
        shared = {(s[0], s[3]), (s[1], s[4])} & {(t[0], t[3]), (t[1], t[4])}
        return bool(shared) or (s[2] == t[2] and near <= net["interference_m"])

    gamma = np.array([[conflict(s, t) for t in tuples] for s in tuples], dtype=float)
    same_arc = np.array([[s[:3] == t[:3] for t in tuples] for s in tuples], dtype=float)
    ends = np.array([[(n == t[0]) - (n == t[1]) for t in tuples] for n in place], dtype=float)
    capacity, each = np.array([t[5] for t in tuples], dtype=float), np.arange(len(services))
    source, sink = (np.array([list(place).index(s[end]) for s in services]) for end in ("from", "to"))
    floor = np.array([s["qos"] * s["demand_mbps"] for s in services])
    most = np.array([sum(sum(e["mbps"]) for e in raw["links"] if e["from"] == s["from"]) for s in services])
    f, price = np.zeros((len(services), len(tuples))), None
    while True:
        y = f
        if price is None or reset:
            price, l3, le, lt = np.zeros((len(services), len(place))), 0 * floor, 0 * capacity, 0 * capacity
            price[each, source] = 1
        for t in range(1, inner + 1):
            beta, below = d / (a + b * t), price[each, source] - price[each, sink] - l3
            x = np.array(
                [min(1 / v, top) if v > 0 else top for v, top in zip(below, most, strict=True)]
            )  # (7)
            f = np.maximum(0, y + (price @ ends - le - gamma @ lt / capacity) / c)  # (8)
            slack = -f @ ends.T  # (9c)
            slack[each, source] += x  # (9a)
            slack[each, sink] -= x  # (9b)
            price = np.maximum(0, price + beta * slack)
            l3 = np.maximum(0, l3 + beta * (floor - x))  # (9d)
            le = np.maximum(0, le + beta * (same_arc @ f.sum(0) - capacity))  # (9e)
            lt = np.maximum(0, lt + beta * (gamma @ (f.sum(0) / capacity) - 1))  # (9f)
            flows = {}
            for p, n in zip(*f.nonzero(), strict=True):
                key = (*tuples[n][:3], services[p]["id"])
                flows[key] = flows.get(key, 0) + f[p, n]
            yield {s["id"]: rate for s, rate in zip(services, x, strict=True)}, flows


STEADY, PRINTED = (3, 0.02, 1, 0, 3, False), (1, 0.2, 10, 0.5, 100, True)


@pytest.mark.parametrize(
    ("name", "settings", "constants"),
    [
        ("toy", ["protocol.preset=printed"], PRINTED),
        ("ring", ["protocol.preset=printed"], PRINTED),
        ("mesh20-15", [], STEADY),
        (
            "mixed-radios",
            ["protocol.c=2", "protocol.beta=0.01", "protocol.inner=7"],
            (2, 0.01, 1, 0, 7, False),
        ),
        ("ring", ["medium.loss=0.3", "medium.jitter_ms=3", "protocol.encoding=plain"], STEADY),
    ],
)
def test_it_agrees_round_by_round_with_a_plain_loop(name, settings, constants):
    """Twenty rounds, or more where that is needed to pass the end of an outer iteration."""
    events, rounds = Events("rounds"), 120 if constants is PRINTED else 20
    run_case(name, "protocol.name=paper", f"run.max_rounds={rounds}", "tdma.frames=1", *settings, sink=events)
    expected = list(islice(plain_loop(name, *constants), rounds))
    for event, (rates, _) in zip(events.of("Round"), expected, strict=True):
        assert event.rates_mbps == pytest.approx(rates, rel=1e-8)
    start, *states = events.of("State")
    assert (start.round, start.flows) == (0, ())
    assert [event.round for event in states] == [*range(10, rounds + 1, 10)]
    for event in states:
        flows = {tuple(flow[:4]): flow[4] for flow in event.flows if flow[4] > 1e-9}
        wanted = {key: mbps for key, mbps in expected[event.round - 1][1].items() if mbps > 1e-9}
        assert flows == pytest.approx(wanted, rel=1e-6, abs=1e-9)


def test_two_rounds_of_the_toy_by_hand():
    """c = 3 and β = 0.02. Round 1: x = 1/λ1 = 1, and every flow is (1 − 0)/3.

    Out of A go 2/3 of each service, so λ1 = 1 + 0.02·(1 − 2/3). At the destination x + out = 2/3 > 0, so
    λ2 stays 0; at the other node out = −1/3, so λr = 0.02/3. The load is (2/3)/1 + (2/3)/2 = 1.
    Round 2: x = 1/λ1; the flow is λ1/3 towards the destination, and (λ1 − λr)/3 = 1/3 the other way.
    """
    events = Events("full")
    run_case("toy", "protocol.name=paper", "run.max_rounds=2", sink=events)
    lambda1 = 1 + 0.02 / 3

    def prices(number):
        return {(e.node, e.name, e.service): e.value for e in events.of("Price", round=number)}

    def flows(number):
        return {(e.service, e.to): e.mbps for e in events.of("Flow", round=number)}

    first, second = events.of("Round")
    assert first.rates_mbps == {"s1": 1, "s2": 1}
    assert flows(1) == pytest.approx(dict.fromkeys(product(["s1", "s2"], "BC"), 1 / 3))
    assert prices(1) == pytest.approx(
        {
            ("A", "lambda1", "s1"): lambda1,
            ("A", "lambda1", "s2"): lambda1,
            ("C", "lambda_r", "s1"): 0.02 / 3,
            ("B", "lambda_r", "s2"): 0.02 / 3,
        }
    )
    assert second.rates_mbps == pytest.approx({"s1": 1 / lambda1, "s2": 1 / lambda1})
    assert flows(1) | flows(2) == pytest.approx(
        {("s1", "B"): lambda1 / 3, ("s2", "C"): lambda1 / 3, ("s1", "C"): 1 / 3, ("s2", "B"): 1 / 3}
    )


def test_steady_settles_where_routes_fork():
    result = run(diamond("", "protocol.name=paper", "tdma.frames=1"))
    assert result.settled
    assert result.rates_mbps == pytest.approx({"long": 3, "short": 3}, rel=0.0101)


def test_printed_ends_after_its_thousand_rounds_and_the_summary_says_how_far_off():
    done = fairmesh("run", "toy", "--protocol", "paper", "--set", "protocol.preset=printed")
    assert done.returncode == 0
    assert "Did not settle: the worst rate is" in done.stdout
    assert "last outer iteration after 1,000 rounds" in done.stdout


def test_it_settles_in_free_mode_too():
    result = run_case("toy", "protocol.name=paper", "protocol.mode=free", "medium.loss=0.1")
    assert result.settled
    assert result.rates_mbps == pytest.approx({"s1": 0.5, "s2": 1}, rel=0.01)


def test_it_refuses_gateways_and_cables_before_the_run():
    done = fairmesh("run", case("internet/village"), "--protocol", "paper")
    assert (done.returncode, done.stdout) == (2, "")
    assert "knows neither gateways nor cables" in done.stderr


def test_under_priority_floors_it_keeps_its_own_9d_and_says_so():
    usual = ("protocol.name=paper", "run.max_rounds=50")
    result = run_case("toy", *usual, "protocol.floors=priority")
    assert result.rates_mbps == run_case("toy", *usual).rates_mbps
    assert any("keeps its own (9d)" in warning for warning in result.warnings)
