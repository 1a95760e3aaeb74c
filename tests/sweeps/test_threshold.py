"""`fairmesh threshold`, on a protocol whose bound is known from theory."""

import math
import sys

import pytest

import emulator
from emulator.sweeps.bisection import bisect
from tests.traces.samples import cli

#: On `toy`, the error of the second rate follows x[t+1] = x[t] − gain·x[t−lag]. That converges exactly when
#: gain < 2·sin(π / (4·lag + 2)) (Levin and May, 1976).
LOOP = """
from protocols import MS, Agent, Holding, Wake


class Loop(Agent):
    declared_options = {"gain": 0.2, "lag": 3}

    def start(self, now):
        self.errors = [0.3] * (self.setup.settings.options["lag"] + 1)
        yield Wake(5 * MS)

    def wake(self, now, name):
        self.errors.append(self.errors[-1] - self.setup.settings.options["gain"] * self.errors[0])
        del self.errors[0]
        yield Wake(10 * MS)

    def holding(self):
        if self.setup.node:
            return Holding()
        rate = max(1 + self.errors[-1], 0)
        return Holding({"s1": 0.5, "s2": rate}, {("s1", 1, 0): 0.5, ("s2", 2, 0): rate})
"""
SHORT = ["run.max_rounds=400", "tdma.frames=1"]


@pytest.fixture(autouse=True)
def _loop(desk):
    (desk / "loop.py").write_text(LOOP)
    sys.modules.pop("loop", None)


def threshold(*words):
    settings = [word for setting in SHORT for word in ("--set", setting)]
    return cli("threshold", "toy", "--protocol", "loop:Loop", "--seeds", 1, "--workers", 1, *settings, *words)


@pytest.mark.parametrize("lag", [1, 4, 10])
def test_a_run_is_judged_rightly_on_both_sides_of_the_bound(lag):
    def trend(share):
        options = {"lag": lag, "gain": share * 2 * math.sin(math.pi / (4 * lag + 2))}
        scenario = emulator.load("toy", [*SHORT, *(f"protocol.options.{k}={v}" for k, v in options.items())])
        return emulator.run(scenario, protocol="loop:Loop").trend

    assert [*map(trend, (0.5, 0.995, 1, 1.01, 0))] == [
        "settled",
        "converging",
        "oscillating",
        "diverging",
        "stuck",
    ]


def test_the_gain_is_bracketed_and_each_step_is_shown():
    outcome = threshold("--find", "protocol.options.gain=0.1:1", "--json")
    found = outcome.json
    assert (
        found["converges_at"] < 2 * math.sin(math.pi / 14) < found["fails_at"] <= 1.02 * found["converges_at"]
    )
    assert outcome.err.splitlines()[:2] == ["at 0.1: converges (1 settled)", "at 1: fails (1 diverging)"]
    assert sum(line.startswith("at ") for line in outcome.err.splitlines()) == len(found["probes"])


def test_a_whole_number_is_searched_in_whole_steps():
    """A gain of 0.2 is below the bound of 0.209 for a lag of 7, and above that of 0.185 for 8."""
    said = threshold("--find", "protocol.options.lag=0:20").out
    assert "It converges up to protocol.options.lag = 7, and fails at 8." in said


@pytest.mark.parametrize(
    ("passes", "ends"),
    [
        (lambda x: True, (10, None)),
        (lambda x: False, (None, 0)),
        (lambda x: x <= 6, (6, 7)),
        (lambda x: x >= 3, (3, 2)),
    ],
)
def test_the_search_says_which_end_it_found(passes, ends):
    assert bisect(passes, 0, 10, None, whole=True) == ends


def test_a_search_towards_zero_or_past_what_floats_tell_apart_ends():
    assert bisect(lambda x: x == 0, 0, 10, None, whole=False)[1] <= 0.01
    assert bisect(lambda x: x < 0.3, 0, 1, 1e-300, whole=False) == pytest.approx((0.3, 0.3))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--find medium.delay_ms=5", "LOW:HIGH"),
        ("--find medium.delay_ms=9:1", "9 is not below 1"),
        ("--find medium.dely_ms=0:9", "did you mean 'delay_ms'"),
        ("--find medium.loss=0:2", "--find medium.loss"),
        ("--find protocol.mode=0:2", "lockstep"),
        ("--find tdma.frames=1:9", "both --set and --find"),
        ("--find medium.loss=0:1 --set run.optimum=false", "run.optimum"),
        ("--find medium.loss=0:1 --set dynamics.on_ms=500", "[dynamics]"),
        ("--find medium.loss=0:1 --precision 0", "above 0"),
    ],
)
def test_bad_input_is_refused_before_any_run(words, said):
    refusal = threshold(*words.split())
    assert (refusal.status, said in refusal.err, "converges (" in refusal.err) == (2, True, False), (
        refusal.err
    )
