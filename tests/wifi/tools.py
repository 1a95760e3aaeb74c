import json

from emulator import run
from scenarios import loads


def table(**fields):
    return (
        "{ " + ", ".join(f"{key.rstrip('_')} = {json.dumps(value)}" for key, value in fields.items()) + " }"
    )


def service(name, source, destination, mbps, qos=0.5):
    return table(id=name, from_=source, to=destination, demand_mbps=mbps, qos=qos)


def both_ways(one, other, mbps, **more):
    return [table(from_=u, to=v, mbps=mbps, **more) for u, v in ((one, other), (other, one))]


def line(count, metres=200):
    return [table(id=f"n{n}", x=n * metres, y=0) for n in range(count)]


def mesh(nodes, services, links=None, events=None, **settings):
    """A scenario for `wifi`. `run__max_ms` stands for `run.max_ms`."""
    lists = {"nodes": nodes, "services": services, "links": links, "events": events}
    text = "".join(f"{name} = [{', '.join(items)}]\n" for name, items in lists.items() if items)
    usual = {"protocol.name": "wifi", "run.optimum": False, "run.measure_ms": 500}
    return loads(f"version = 1\n{text}", usual | {key.replace("__", "."): v for key, v in settings.items()})


def emulate(*arguments, **settings):
    result = run(mesh(*arguments, **settings))
    for each in result.traffic.services.values():
        assert each.emitted == each.delivered + sum(each.dropped.values()) + each.queued
    return result
