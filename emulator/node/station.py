"""The SimPy processes of a node and of its links. They run an agent and perform its effects."""

from collections.abc import Callable, Generator, Iterable
from typing import Any, Protocol

import simpy

from emulator.kernel.clock import Bell
from emulator.mac.mac import Mac
from protocols.agent import (
    Agent,
    Ask,
    Contend,
    Effect,
    Effects,
    EndRound,
    LinkAgent,
    Notice,
    Pace,
    Send,
    Verdict,
    Wake,
)

Process = Generator[simpy.Event, Any, None]


class Onlooker(Protocol):
    def round_ended(self, station: "Station") -> None: ...

    def pace_set(self, station: "Station", pace: Pace) -> None: ...


class StationTracer(Protocol):
    def timer(self, station: "Station", name: str, cause: int | None) -> int | None: ...

    def verdict(self, station: "Station", verdict: Verdict) -> int | None: ...


def _called(link: object) -> Generator[Any, Callable[[object], Any], None]:
    """The loop of a link that has none of its own: it answers with the function that it is handed."""
    step = yield None
    while True:
        step = yield step(link)


class Station:
    """Hosts one agent on one node. Agents on the same `port` of different nodes hear each other."""

    def __init__(
        self,
        mac: Mac,
        node: int,
        agent: Agent,
        port: str,
        onlooker: Onlooker | None = None,
        tracer: StationTracer | None = None,
        on_notice: Callable[["Station", Notice], None] | None = None,
    ) -> None:
        self.node = node
        self.agent = agent
        self.port = port
        self.running = True
        #: The id of the trace event that the agent is reacting to.
        self.cause: int | None = None
        #: The last such event to which the agent answered with effects.
        self.acted_on: int | None = None
        self._mac, self._clock, self._onlooker, self._tracer = mac, mac.medium.clock, onlooker, tracer
        #: Rung with (handler, arguments), it has the node's process call that handler.
        self._bell = Bell(self._clock)
        self._link_bell = Bell(self._clock)
        self._receive, self._on_notice = agent.receive, on_notice
        #: Whether the next `Send` is the frame for which the air has been won, and that `Send`.
        self._filling = False
        self._filled: Send | None = None
        self.link_processes = [self._clock.process(self._link(link)) for link in agent.links]
        self.process = self._clock.process(self._node())

    def tell(self, handler: Callable[..., Effects], *arguments: object, cause: int | None = None) -> None:
        """Have the node's process call `handler(now, *arguments)` next."""

        def ring(_: simpy.Event) -> None:
            self.cause = cause
            self._bell.ring_one((handler, (self._clock.ns, *arguments)))

        self._clock.after(0, ring)

    def hear(self, now: int, sender: int, message: object, cause: int | None) -> None:
        """For the MAC: a neighbour's message has arrived."""
        self.cause, bell = cause, self._bell
        bell._value = self._receive, (now, sender, message)  # `ring_one`, without the call.
        bell.callbacks.pop()(bell)

    def fill(self, channel: int, room_bytes: int) -> Send | None:
        """For the MAC: the air is won. Returns the frame that the agent makes."""
        self.cause, self._filling, self._filled = self.acted_on, True, None
        self._bell.ring_one((self.agent.fill, (self._clock.ns, channel, room_bytes)))
        self._filling = False
        return self._filled if self.running else None

    def stop(self) -> None:
        """The agent hears, does and sends nothing more."""
        self.running = False
        self._bell.callbacks.clear()
        self._mac.detach(self)

    def _node(self) -> Process:
        bell = self._bell
        if self.running:
            self._mac.attach(self)
            self._perform(self.agent.start(self._clock.ns) or ())
        while self.running:
            handler, arguments = yield bell
            effects = handler(*arguments)
            if effects:
                self._perform(effects)

    def _link(self, link: object) -> Process:
        bell, loop = self._link_bell, link.run() if isinstance(link, LinkAgent) else _called(link)
        next(loop)
        while True:
            ask = yield bell
            ask.replies.append(loop.send(ask.step))

    def _start_new_links(self) -> None:
        """An agent may append to its links. Their processes start at once, in time for an `Ask`."""
        for link in self.agent.links[len(self.link_processes) :]:
            self.link_processes.append(self._clock.start_now(self._link(link)))

    def _perform(self, effects: Iterable[Effect]) -> None:
        """In order, except that a `Contend` comes last."""
        self.acted_on = self.cause
        contended: tuple[Contend, ...] = ()
        for effect in effects:
            if type(effect) is Send:
                if self._filling:
                    self._filling, self._filled = False, effect if self._mac.route(self, effect) else None
                else:
                    self._mac.send(self, effect)
            elif type(effect) is Contend:
                contended += (effect,)
            elif type(effect) is Wake:
                self._clock.after(round(effect.after_ns), self._on_timer, (effect.name, self.cause))
            elif type(effect) is Ask:
                if len(self.agent.links) > len(self.link_processes):
                    self._start_new_links()
                self._link_bell.ring(effect)
            else:
                self._report(effect)
                if not self.running:
                    return
        for effect in contended:
            self._mac.contend(self, effect.channel)

    def _report(self, effect: Effect) -> None:
        if type(effect) is EndRound:
            if self._onlooker:
                self._onlooker.round_ended(self)
        elif type(effect) is Pace:
            if self._onlooker:
                self._onlooker.pace_set(self, effect)
        elif type(effect) is Verdict:
            if self._tracer:
                self.cause = self._tracer.verdict(self, effect)
        elif isinstance(effect, Notice):
            if self._on_notice:
                self._on_notice(self, effect)
        else:
            raise TypeError(f"{type(self.agent).__name__} returned {effect!r}, which is not an effect")

    def _on_timer(self, timer: simpy.Event) -> None:
        name, cause = timer._value
        if self._tracer and self.running:
            self.cause = self._tracer.timer(self, name, cause)
        self._bell.ring_one((self.agent.wake, (self._clock.ns, name)))
