"""Plays a world's changes during a run, and hands each to the parts that it touches."""

from collections.abc import Callable

import simpy

from emulator.logs import announce, log
from emulator.observer.observer import Observer
from emulator.observer.tracer import Tracer
from emulator.phy.medium import Medium
from emulator.preflight import floor_warning
from protocols.agent import MS, nanoseconds
from scenarios.dynamics.world import World
from scenarios.graph.timeline import Change


class Changes:
    """`on_change` updates the nodes. It gets the change, and the trace event that caused it."""

    def __init__(
        self,
        world: World,
        medium: Medium,
        observer: Observer,
        tracer: Tracer | None,
        on_change: Callable[[Change, int | None], None],
    ) -> None:
        self._world, self._medium, self._clock = world, medium, medium.clock
        self._observer, self._tracer, self._on_change = observer, tracer, on_change
        self._event_times = dict.fromkeys(nanoseconds(event.at_ms) for event in world.events)
        self._floor_scale = observer.optimum.judge.floor_scale
        self.warnings: list[str] = []
        observer.optimum.on_late_solve = self._on_late_solve

    def start(self) -> None:
        """Switch the nodes on. A timed event comes before all else that is due at its instant."""
        change = self._world.collect()
        self._medium.follow(self._world, change)
        self._trace(change)
        self._on_change(Change(nodes=set(range(len(self._world.positions)))), None)
        self._observer.begin_phase(())
        for at_ns in self._event_times:
            self._clock.after(at_ns, self._play)
        self._await_next()

    def _await_next(self) -> None:
        if (due_ns := self._world.next_ns) is not None and due_ns not in self._event_times:
            self._clock.after(due_ns - self._clock.ns, self._play)

    def _play(self, _: simpy.Event) -> None:
        observer = self._observer
        if observer.ending:
            return
        if self._clock.ns in self._event_times:
            observer.close_phase(observer.assess_phase())
        change = self._world.advance(self._clock.ns)
        for event in change.events:
            log("timed event", kind=event.kind, at_ms=event.at_ms)
        self._medium.follow(self._world, change)
        cause = self._trace(change)
        if change.shifts_optimum:
            observer.optimum.shift(cause)
        self._rescale_floors(change)
        self._on_change(change, cause)
        observer.follow(change)
        self._await_next()

    def _on_late_solve(self) -> None:
        self._rescale_floors(change := Change())
        if change.nodes and not self._observer.ending:
            self._on_change(change, None)

    def _rescale_floors(self, change: Change) -> None:
        """Under `protocol.floors = "scale"`, the sources are told by what factor their floors now fit."""
        if (scale := self._observer.optimum.floor_scale) != self._floor_scale:
            self._floor_scale = scale
            change.nodes.update(service.owner for service in self._world.services.values())
            if self._world.duration_ns is None or not self.warnings:
                self.warnings += announce(floor_warning(scale, f"from {self._clock.ns / MS:g} ms, "))

    def _trace(self, change: Change) -> int | None:
        tracer, world, cause = self._tracer, self._world, None
        if tracer:
            for leg in change.legs:
                tracer.move(leg.node, leg.start, leg.end, leg.speed_mps)
            for ends in sorted(change.links):
                tracer.link(*ends, world.mbps(*ends) if world.has_link(*ends) else ())
            for event in (*change.drawn, *change.events):
                cause = tracer.fault(event)
        return cause
