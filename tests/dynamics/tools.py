"""Small worlds whose changes can be worked out by hand."""

from scenarios import loads
from scenarios.dynamics.world import World

SECOND = 10**9


def line(*settings, files=None, spacing_m=200, nodes="abc"):
    """Nodes in a row, on one channel with one radio each, and a service `s` from the first to the last."""
    listed = ", ".join(f'{{ id = "{name}", x = {spacing_m * n}, y = 0 }}' for n, name in enumerate(nodes))
    text = f"""
        nodes = [{listed}]
        services = [{{ id = "s", from = "{nodes[0]}", to = "{nodes[-1]}", demand_mbps = 4, qos = 0.5 }}]
        network = {{ channels = 1, radios = 1 }}
    """
    content = {name: d if isinstance(d, bytes) else d.encode() for name, d in (files or {}).items()}
    return loads(text, settings, files=content)


def events(*listed):
    return "events=[" + ", ".join("{" + event + "}" for event in listed) + "]"


def played(scenario, until_s, seed=1):
    """Yields the time in seconds, the change and the world after each change."""
    world = World(scenario, seed)
    world.collect()
    while (due := world.next_ns) is not None and due <= until_s * SECOND:
        yield due / SECOND, world.advance(due), world
