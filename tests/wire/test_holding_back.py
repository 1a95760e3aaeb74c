"""A rule decides what to send, and when."""

import pytest

from emulator import run
from protocols.exchange.base import FLOWS, PRICES
from protocols.exchange.floats import Floats
from protocols.prices.plan import FAR, NEAR
from scenarios import InputError
from tests.emulation.tools import diamond
from tests.protocols.test_toolkit import Gradient, Node

#: Each has half of the air: two hops at 12 Mb/s for one, and one hop at 6 for the other.
BY_HAND = {"long": 3, "short": 3}


def run_with(*settings, **members):
    rule = type("Rule", (Node,), members)
    return run(
        diamond("", "tdma.frames=1", *settings), protocol=type("Own", (Gradient,), {"rule_class": rule})
    )


def moved(self, phase, topic, values, sent):
    return any(
        abs(new - old) > 0.02 * 0.99**self.round * abs(old) for new, old in zip(values, sent, strict=True)
    )


def test_in_lockstep_values_that_are_held_back_save_bytes():
    periodic, triggered = run_with(), run_with("run.max_rounds=500", is_news=moved)
    assert triggered.settled
    assert triggered.rates_mbps == pytest.approx(BY_HAND, rel=0.01)
    bodies = [(r.overhead.bytes - 36 * r.overhead.frames) / r.rounds for r in (periodic, triggered)]
    assert bodies[1] < 0.8 * bodies[0]


@pytest.mark.parametrize("mode", ["lockstep", "free"])
def test_a_topic_that_is_left_out_of_say_is_heard_as_it_was_last_said(mode):
    heard_flows = []

    def say(self, phase):
        said = Node.say(self, phase)
        if phase == FLOWS:
            del said[NEAR]
            if self.round == 3:
                said[NEAR] = [7.0] * len(self._link_flows)
        return said

    def step_prices(self, heard, staleness):
        if self.setup.node == 0:
            heard_flows.append(set(heard(NEAR).tolist()))
        return Node.step_prices(self, heard, staleness)

    run_with(f"protocol.mode={mode}", "run.max_rounds=12", say=say, step_prices=step_prices)
    assert heard_flows[:2] == [{0}, {0}]
    assert heard_flows[6:9] == [{7}] * 3


def test_in_free_mode_a_node_with_nothing_new_sends_no_frame():
    short, long = (
        run_with("protocol.mode=free", f"run.max_rounds={rounds}", is_news=lambda *_: False)
        for rounds in (10, 50)
    )
    assert long.rounds == 50
    assert short.overhead.by_kind["values"].frames == long.overhead.by_kind["values"].frames <= 12
    assert "hello" not in long.overhead.by_kind


def test_in_free_mode_a_value_that_is_said_once_gets_through_a_lossy_medium():
    last = {}

    def say(self, phase):
        said = Node.say(self, phase)
        if phase == PRICES:
            said = {NEAR: [7.0, 7.0]} if self.round == 20 else said if self.round < 20 else {}
        return said

    def step_flows(self, heard, staleness):
        last[self.setup.node] = set(heard(NEAR).tolist())
        return Node.step_flows(self, heard, staleness)

    run_with("protocol.mode=free", "medium.loss=0.6", "run.max_rounds=100", say=say, step_flows=step_flows)
    assert last == {node: {7} for node in range(4)}


def test_a_rule_chooses_the_bits_of_each_topic():
    whole, narrow = (
        run_with("run.max_rounds=50", **members).overhead.by_kind
        for members in ({}, {"compact": {(PRICES, NEAR): Floats(16), (PRICES, FAR): Floats(16)}})
    )
    bodies = {
        kind: [c[kind].bytes - 42 * c[kind].frames for c in (whole, narrow)] for kind in ("prices", "flows")
    }
    assert bodies["prices"][1] < 0.5 * bodies["prices"][0]
    assert bodies["flows"][1] == pytest.approx(bodies["flows"][0], rel=0.05)


def test_the_wrong_number_of_values_is_named():
    with pytest.raises(InputError, match="gave 1 values for the topic of node prices, which has 2"):
        run_with(say=lambda self, phase: {NEAR: [1.0]})
