"""Whatever stops a run, nothing happens after it, so a trace is always the start of the whole run's."""

import pytest

from emulator import run
from protocols import Agent
from protocols.agent import Ask
from tests.emulation.tools import Events, line


class FailingAt(Events):
    """A sink that fails once, instead of taking its event number `at`, and then works again."""

    def __init__(self, at, error):
        super().__init__("full")
        self.at, self.error = at, error

    def write(self, event):
        if self.error and len(self) == self.at:
            error, self.error = self.error, None
            raise error
        self.append(event)


@pytest.mark.parametrize(("access", "error"), [("ideal", KeyboardInterrupt), ("csma", OSError)])
def test_no_event_follows_a_ctrl_c_or_a_failed_write(access, error):
    scenario = line(3, f"medium.access={access}", "run.max_rounds=4", "tdma.frames=1", "run.optimum=false")
    run(scenario, sink=(whole := Events("full")))
    for at in (*range(20), *range(20, len(whole), len(whole) // 10)):
        with pytest.raises(error):
            run(scenario, sink=(sink := FailingAt(at, error)))
        assert sink == whole[:at]


def test_a_link_that_raises_stops_the_run_with_its_own_error():
    error, acted = ValueError("from the link"), []

    def step(link):
        acted.append(link)
        raise error

    class Faulty(Agent):
        links = ("first", "second")

        def start(self, now):
            yield Ask(step)
            acted.append("the node")

    with pytest.raises(ValueError, match="from the link") as raised:
        run(line(3), protocol=Faulty)
    assert raised.value is error
    assert acted == ["first"]
