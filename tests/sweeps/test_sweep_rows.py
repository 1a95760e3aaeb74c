"""The figures by which protocols are compared, on results written out by hand."""

import math

import pytest

from emulator.sweeps.folder import Record
from emulator.sweeps.results.estimates import estimate_text
from emulator.sweeps.results.plots import sweep_plots
from emulator.sweeps.results.rows import outcome_of
from emulator.sweeps.results.summary import summarise


def outcome(b_mbps=0.5, **more):
    """Of a protocol with no rounds, optimum or schedule. The service `off` is stopped."""
    services = {
        "a": {"gamma": 0.995, "latency_ms": {"median": 2, "p99": 30}},
        "b": {"gamma": 0.9, "latency_ms": {"median": 6, "p99": 8} if b_mbps else None},
        "off": {"gamma": 0, "latency_ms": None},
    }
    result = {
        **dict.fromkeys(("settled", "rounds", "error", "slots", "optimum_mbps", "overhead_to_settle")),
        "delivered_mbps": {"a": 2, "b": b_mbps, "off": 0},
        "traffic": {"services": services},
        "phases": [{"stopped": ["off"]}],
        "warnings": [],
    }
    return outcome_of(
        Record(run="r", result=result | more, tolerance=0.01, weights={"a": 1, "b": 3, "off": 1})
    )


def test_delivery_is_judged_over_the_services_that_are_on():
    found = outcome(first_data_ms={"a": 40, "b": 70, "off": None}, quiet={"at_ms": 900})
    expected = {
        "total_delivered_mbps": 2.5,
        "delivered_utility": -2 * math.log(2),
        "starved": 0,
        "floors_met": 0.5,
        "median_latency_ms": 4,
        "worst_latency_ms": 30,
        "all_first_data_ms": 70,
        "quiet.at_ms": 900,
        "first_data_ms.a": 40,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_a_starved_service_leaves_no_utility_and_so_no_flattering_mean():
    starved = outcome(0, first_data_ms={"a": 40, "b": None})
    assert [starved[n] for n in ("starved", "delivered_utility", "all_first_data_ms")] == [
        1,
        None,
        None,
    ]
    estimates = summarise("x", {}, [outcome(), starved]).estimates
    assert (estimates["delivered_utility"], estimates["total_delivered_mbps"].mean) == (None, 2.25)


def test_a_negative_utility_keeps_its_interval():
    utility = summarise("x", {}, [outcome(0.5), outcome(0.25)]).estimates["delivered_utility"]
    # The values are -2 ln 2 and -5 ln 2, and t(0.975, 1) = 12.706.
    assert utility.low == pytest.approx(-(3.5 + 12.706 * 1.5) * math.log(2), rel=1e-4)
    assert estimate_text(utility) == "-2.43 ± 13.21"


def test_a_protocol_without_rounds_has_no_cost_of_settling_and_is_plotted():
    point = summarise("x", {}, [outcome(), outcome(error=0.4, rounds=0)])
    assert point.estimates["settled_ms"] is None
    ((name, image),) = sweep_plots([point], pytest.fail)
    assert (name, image[:4]) == ("by-scenario.png", b"\x89PNG")
