"""Price algorithms and options of a user's own, written with public names only."""

import pytest

from emulator import run
from protocols import Agent, LinkRule, NodeRule, PriceAgent
from scenarios import InputError
from tests.emulation.tools import diamond, run_case


class Link(LinkRule):
    def update_flows(self, drops, costs):
        for arc, cost in zip(self.arcs, costs, strict=True):
            gains = [drop - cost / arc.capacity for drop in drops]
            arc.values = [max(0, flow + 2 * gain) for flow, gain in zip(arc.values, gains, strict=True)]

    def update_prices(self, loads):
        for row, load in zip(self.rows, loads, strict=True):
            row.value = max(0, row.value + self.options["step"] * (load - 1))


class Node(NodeRule):
    link_class = Link

    def update_rates(self):
        for rate in self.rates:
            rate.value = 1 / max(0.1, self.node_prices[rate.place].value)

    def update_prices(self, outflows):
        supplied = {rate.place: rate.value for rate in self.rates}
        for p, (commodity, price) in enumerate(zip(self.commodities, self.node_prices, strict=True)):
            if commodity.destination != self.setup.node:
                price.value += self.options["step"] * (supplied.get(p, 0) - outflows[p])


class Gradient(PriceAgent):
    rule_class = Node
    declared_options = {"step": 0.02}  # noqa: RUF012


def test_four_update_rules_inherit_relaying_a_crash_and_a_schedule():
    """Without b, the long service takes two hops at 6 Mb/s in its half of the time, and the short one."""
    result = run(diamond('{ at_ms = 100, kind = "crash", node = "b" }'), protocol=Gradient)
    assert result.settled
    assert result.delivered_mbps == pytest.approx({"long": 1.5, "short": 3}, rel=0.03)


@pytest.mark.parametrize(
    ("setting", "message"), [("stpe=0.1", "did you mean .step."), ("step=fast", "must be a number")]
)
def test_declared_options_are_checked_before_the_run(setting, message):
    with pytest.raises(InputError, match=message):
        run_case("toy", f"protocol.options.{setting}", protocol=Gradient)


@pytest.mark.parametrize(
    ("read", "unread"),
    [
        (lambda o: o["a"], "b"),
        (lambda o: o.get("b"), "a"),
        (len, "ab"),
        (dict, ""),
        (lambda o: [*o.items()], ""),
    ],
)
def test_an_undeclared_option_that_is_never_read_is_named(read, unread):
    class Reader(Agent):
        def start(self, now):
            read(self.setup.settings.options)

    result = run_case(
        "toy", "protocol.options.a=1", "protocol.options.b=2", "run.max_rounds=2", protocol=Reader
    )
    named = [warning.split()[0] for warning in result.warnings if "never read" in warning]
    assert named == [f"protocol.options.{name}" for name in unread]
