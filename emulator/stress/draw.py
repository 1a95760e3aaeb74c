"""The scenarios that a seed stands for: one whose faults heal, and for some seeds one that never rests."""

from collections.abc import Sequence
from random import Random
from typing import TypeVar

from msgspec.structs import replace

from emulator.kernel.streams import stream
from scenarios import Scenario, TimedEvent, generate, override
from scenarios.model import INTERNET_ID

T = TypeVar("T")

#: The faults fall within this many times `protocol.dead_ms`.
HORIZON = 4
FAULTS = ("crash", "crash", "cut", "cut", "stop", "demand", "capacity", "loss", "delay", "move", "move")


def _pick(random: Random, options: Sequence[T]) -> T:
    return options[int(random.random() * len(options))]


def draw_scenario(seed: int) -> Scenario:
    """Every fault is undone, so that the network ends as it began."""
    random = stream(seed, "stress")
    nodes, services, channels, radios = (
        _pick(random, n) for n in (range(3, 11), (1, 2, 3), (1, 2, 3), (1, 2))
    )
    network = generate(nodes, seed, services=services, channels=channels, radios=radios)
    settings = _settings(random)
    settings |= _traffic(stream(seed, "stress-traffic"), network, settings["protocol.name"] != "paper")
    settings["tdma.scheduler"] = _pick(stream(seed, "stress-scheduler"), ("local", "coordinator"))
    scenario = override(network, settings)
    horizon_ms = HORIZON * scenario.protocol.dead_ms
    events: list[TimedEvent] = []
    for _ in range(_pick(random, (1, 2, 3, 4))):
        start, end = sorted(round(random.random() * horizon_ms, 3) for _ in range(2))
        events += _fault(random, scenario, start, end)
    return replace(scenario, name=f"stress-{seed}", events=tuple(events))


def draw_changing(seed: int) -> Scenario | None:
    """For every other seed: the same scenario, in a world that goes on changing until its time is up."""
    if seed % 2:
        return None
    random, scenario = stream(seed, "stress-changes"), draw_scenario(seed)
    dead_ms = scenario.protocol.dead_ms
    duration_ms = 3 * HORIZON * dead_ms
    settings = {
        "run.duration_ms": duration_ms,
        "run.window_ms": dead_ms,
        "run.warmup_ms": _pick(random, (0, 1.5 * dead_ms)),
        "medium.reception": _pick(random, ("range", "range", "sinr")),
        "dynamics.rate_change_ms": _pick(random, (None, dead_ms / 10, dead_ms, 4 * dead_ms)),
        "dynamics.on_ms": _pick(random, (None, dead_ms, 4 * dead_ms)),
        "dynamics.mobile": _pick(random, (0, 1, 3)),
        "dynamics.speed_mps": _pick(random, (20, 200)),
    }
    if random.random() < 0.5:
        settings["dynamics.link_trace"] = name = f"stress-{seed}.csv"
        scenario = replace(scenario, files={name: _link_trace(random, scenario, duration_ms).encode()})
    return replace(override(scenario, settings), name=f"stress-{seed}-changing")


def _link_trace(random: Random, scenario: Scenario, duration_ms: float) -> str:
    rows = ["time_ms,from,to,channel,mbps,pdr,delay_ms"]
    for _ in range(30):
        link, channel = _pick(random, scenario.links or ()), _pick(random, ("", 0))
        mbps, pdr = _pick(random, ("", 0, 1, 54)), _pick(random, (0, 0.5, 0.9, 1, 1))
        at_ms, delay_ms = int(random.random() * duration_ms), scenario.medium.delay_ms + _pick(random, (0, 5))
        rows.append(f"{at_ms},{link.sender},{link.receiver},{channel},{mbps},{pdr},{delay_ms}")
    return "\n".join(rows) + "\n"


def _traffic(random: Random, network: Scenario, knows_gateways: bool) -> dict[str, object]:
    """A third of the seeds have gateways, and a third a floor that no link could carry."""
    settings: dict[str, object] = {}
    if random.random() < 1 / 3 and knows_gateways:
        gateways = [_pick(random, network.nodes).id for _ in range(_pick(random, (1, 2)))]
        settings |= {f"nodes.{node}.uplink_mbps": _pick(random, (2, 10, 100)) for node in gateways}
        for service in network.services:
            end, home = _pick(random, (("from", service.destination), ("to", service.source)))
            if home not in gateways and random.random() < 0.7:
                settings[f"services.{service.id}.{end}"] = INTERNET_ID
    if random.random() < 1 / 3:
        name = _pick(random, network.services).id
        settings |= {f"services.{name}.demand_mbps": 60, f"services.{name}.qos": 0.8}
    return settings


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
    if random.random() < 0.1:
        settings["medium.serialise"] = True
    if name == "paper":  # Its fixed step need not settle, so only the invariants are asked of it.
        settings["run.max_ms"] = 8 * dead_ms
    return settings


def _fault(random: Random, scenario: Scenario, start: float, end: float) -> tuple[TimedEvent, TimedEvent]:
    link, service = _pick(random, scenario.links or ()), _pick(random, scenario.services)
    node, medium = _pick(random, scenario.nodes), scenario.medium
    on_link = TimedEvent(at_ms=start, kind="cut", sender=link.sender, receiver=link.receiver)
    match _pick(random, FAULTS):
        case "crash":
            fault = TimedEvent(at_ms=start, kind="crash", node=node.id)
            return fault, replace(fault, at_ms=end, kind="recover")
        case "cut":
            return on_link, replace(on_link, at_ms=end, kind="mend")
        case "loss":
            fault = replace(on_link, kind="loss", loss=_pick(random, (0.7, 1.0)))
            return fault, replace(fault, at_ms=end, loss=medium.loss)
        case "delay":
            fault = replace(on_link, kind="delay", delay_ms=medium.delay_ms + _pick(random, (10, 200)))
            return fault, replace(fault, at_ms=end, delay_ms=medium.delay_ms)
        case "move":
            x, y = (at + round(1000 * random.random()) - 500 for at in (node.x, node.y))
            speed_mps = _pick(random, (None, 500.0, 2000.0))
            fault = TimedEvent(at_ms=start, kind="move", node=node.id, x=x, y=y, speed_mps=speed_mps)
            return fault, replace(fault, at_ms=end, x=node.x, y=node.y)
        case "stop":
            fault = TimedEvent(at_ms=start, kind="stop", service=service.id)
            return fault, replace(fault, at_ms=end, kind="start")
        case "demand":
            fault = TimedEvent(
                at_ms=start, kind="demand", service=service.id, demand_mbps=_pick(random, (0.1, 50))
            )
            return fault, replace(fault, at_ms=end, demand_mbps=service.demand_mbps)
    mbps = tuple(_pick(random, (0.0, 1.0, 54.0)) for _ in range(scenario.network.channels))
    fault = replace(on_link, kind="capacity", mbps=mbps)
    return fault, replace(fault, at_ms=end, mbps=link.mbps)
