"""The scenario that a seed stands for."""

from collections.abc import Sequence
from random import Random
from typing import TypeVar

from msgspec.structs import replace

from emulator.kernel.streams import stream
from scenarios import Scenario, TimedEvent, generate, override

T = TypeVar("T")


def _pick(random: Random, options: Sequence[T]) -> T:
    return options[int(random.random() * len(options))]


def draw_scenario(seed: int) -> Scenario:
    """Every fault is undone, so that the network ends as it began."""
    random = stream(seed, "stress")
    nodes, services, channels, radios = (
        _pick(random, n) for n in (range(3, 11), (1, 2, 3), (1, 2, 3), (1, 2))
    )
    network = generate(nodes, seed, services=services, channels=channels, radios=radios)
    scenario = override(network, _settings(random))
    horizon_ms = 4 * scenario.protocol.dead_ms
    events: list[TimedEvent] = []
    for _ in range(_pick(random, (1, 2, 3, 4))):
        start, end = sorted(round(random.random() * horizon_ms, 3) for _ in range(2))
        events += _fault(random, scenario, start, end)
    return replace(scenario, name=f"stress-{seed}", events=tuple(events))


def _settings(random: Random) -> dict[str, object]:
    name = _pick(random, ["tuned"] * 8 + ["link-state", "paper"])
    dead_ms, loss = _pick(random, (100, 200, 400)), _pick(random, (0, 0, 0.05, 0.2, 0.3))
    settings: dict[str, object] = {
        "protocol.name": name,
        "protocol.mode": _pick(random, ("lockstep", "lockstep", "free")),
        "protocol.model": _pick(random, ("lemma1", "lemma1", "lemma1" if name == "paper" else "cliques")),
        "protocol.encoding": _pick(random, ("compact", "compact", "plain")),
        "protocol.dead_ms": dead_ms,
        "protocol.hello_ms": dead_ms / 20,
        "medium.access": _pick(random, ("ideal", "csma", "tdma")),
        "medium.control_channels": _pick(random, (1, "all")),
        "run.profile": _pick(random, ("ideal", "realistic")),
        "medium.delay_ms": _pick(random, (0, 1, 2, 5, 20)),
        "medium.jitter_ms": _pick(random, (0, 0, 2, 10)),
        "medium.loss": loss,
        "medium.duplicate": _pick(random, (0, 0, 0.1)),
    }
    if loss and random.random() < 0.3:
        settings["medium.burst_frames"] = 3
    if random.random() < 0.2:
        settings["tdma.reschedule_rounds"] = 50
    if name == "paper":  # Its fixed step need not settle, so only the invariants are asked of it.
        settings["run.max_ms"] = 8 * dead_ms
    return settings


def _fault(random: Random, scenario: Scenario, start: float, end: float) -> tuple[TimedEvent, TimedEvent]:
    link, service = _pick(random, scenario.links or ()), _pick(random, scenario.services)
    match _pick(random, ("crash", "crash", "cut", "cut", "stop", "demand", "capacity")):
        case "crash":
            fault = TimedEvent(at_ms=start, kind="crash", node=_pick(random, scenario.nodes).id)
            return fault, replace(fault, at_ms=end, kind="recover")
        case "cut":
            fault = TimedEvent(at_ms=start, kind="cut", sender=link.sender, receiver=link.receiver)
            return fault, replace(fault, at_ms=end, kind="mend")
        case "stop":
            fault = TimedEvent(at_ms=start, kind="stop", service=service.id)
            return fault, replace(fault, at_ms=end, kind="start")
        case "demand":
            fault = TimedEvent(
                at_ms=start, kind="demand", service=service.id, demand_mbps=_pick(random, (0.1, 50))
            )
            return fault, replace(fault, at_ms=end, demand_mbps=service.demand_mbps)
    mbps = tuple(_pick(random, (0.0, 1.0, 54.0)) for _ in range(scenario.network.channels))
    fault = TimedEvent(at_ms=start, kind="capacity", sender=link.sender, receiver=link.receiver, mbps=mbps)
    return fault, replace(fault, at_ms=end, mbps=link.mbps)
