"""What it costs to be told that an input is too big."""

import json
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

from benchmarks.plan import Plan
from benchmarks.processes import execute
from benchmarks.table import Row, measured

#: The most that a scenario may have, with six links a node.
NODES = 10_000
TOO_MANY_NODES = 150_000


class Case(NamedTuple):
    text: Callable[[], str]
    #: What the refusal must say.
    words: str
    command: tuple[str, ...] = ("run",)


def largest(network: str, mbps: str = "[6, 12]", services: int = 1, spacing_m: int = 200) -> str:
    """A scenario that has to be parsed, since its nodes and links are just within their limits."""
    nodes = (
        f'{{ id = "n{n}", x = {n % 100 * spacing_m}, y = {n // 100 * spacing_m} }}' for n in range(NODES)
    )
    links = (
        f'{{ from = "n{n}", to = "n{(n + step) % NODES}", mbps = {mbps} }}'
        for n in range(NODES)
        for step in (1, 2, 3, -1, -2, -3)
    )
    wanted = (
        f'{{ id = "s{n}", from = "n{n}", to = "n{n + 1}", demand_mbps = 1, qos = 0 }}'
        for n in range(services)
    )
    lists = {"nodes": nodes, "links": links, "services": wanted}
    listed = "".join(f"{key} = [\n" + ",\n".join(entries) + "\n]\n" for key, entries in lists.items())
    return f"{listed}network = {{ {network} }}\n"


def largest_graph() -> str:
    nodes = [{"id": n, "x": n % 100 * 200, "y": n // 100 * 200} for n in range(NODES)]
    links = [{"source": n, "target": (n + step) % NODES} for n in range(NODES) for step in (1, 2, 3)]
    return json.dumps({"nodes": nodes, "links": links})


def entity_bomb() -> str:
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    return f'<!DOCTYPE g [<!ENTITY e0 "ha">{entities}]><graphml>&e9;</graphml>'


def numbered(entry: str) -> str:
    return "".join(entry.replace("#", str(n)) for n in range(TOO_MANY_NODES))


IMPORT = ("import",)
CASES = {
    "too many tuples": Case(lambda: largest("channels = 5", "[6, 12, 6, 12, 6]"), "many tuples"),
    "too many flows": Case(lambda: largest("radios = 1", services=1000), "many flows"),
    "too many conflicts": Case(lambda: largest("radios = 1, channels = 16", "6", 1, 70), "many conflicts"),
    "too many conflicts within 30 hops": Case(
        lambda: largest("radios = 1, channels = 4, interference_hops = 30", "6"), "many conflicts"
    ),
    "too many nodes in range": Case(lambda: largest("radios = 1", spacing_m=5), "many pairs"),
    "too many values": Case(lambda: largest("channels = 16", str([6] * 16)), "many values"),
    "too many nodes, in TOML": Case(
        lambda: f"services = []\nnodes = [{numbered('{id = #, x = 0, y = 0},')}]", "many nodes"
    ),
    "too many dotted keys": Case(lambda: numbered("k#" + ".a" * 20 + "=1\n"), "many lists and tables"),
    "deeply nested TOML": Case(lambda: "a = " + "[" * 200_000, "too deeply"),
    "8 MB that is not TOML": Case(lambda: "=" * 8_000_000, "not valid TOML"),
    "too many nodes, in JSON": Case(
        lambda: json.dumps({"nodes": [{"id": n} for n in range(TOO_MANY_NODES)]}), "many nodes", IMPORT
    ),
    "too many nodes, in GraphML": Case(
        lambda: "<graphml><graph>" + numbered('<node id="#"/>') + "</graph></graphml>", "many nodes", IMPORT
    ),
    "too many nodes, in CSV": Case(lambda: "id,x,y\n" + numbered("#,0,0\n"), "many rows", IMPORT),
    "too many tuples, in JSON": Case(largest_graph, "many tuples", (*IMPORT, "--set=network.radios=16")),
    "deeply nested JSON": Case(lambda: '{"nodes": ' + "[" * 200_000, "too deeply", IMPORT),
    "expanding XML entities": Case(entity_bomb, "declares entities", IMPORT),
}


def refusal(plan: Plan) -> Iterator[Row]:
    """the time and memory to refuse input past the limits"""
    path, peaks = plan.scratch / "refused", []
    for name, case in CASES.items():
        path.write_text(case.text(), encoding="utf-8")
        command = (sys.executable, "-m", "emulator", *case.command, path)
        tries = [execute(*command, refused=case.words) for _ in range(plan.repeats)]
        peaks += [done.peak_mb for done in tries]
        yield measured(f"Refusing {name}: wall time", [done.wall_s for done in tries], " s", at_most=10)
    yield measured("The greatest peak memory of those refusals", [max(peaks)], " MB", at_most=500)
