"""Input past a limit is refused, and the largest ordinary networks are not."""

import pytest

from scenarios import InputError, generate, import_file, limits, load, loads, save

SERVICE = '{ id = "s", from = "0", to = "1", demand_mbps = 1, qos = 0 },'
CRASH = '{ at_ms = 1, kind = "crash", node = "0" },'


def lattice(nodes, spacing_m, more=""):
    rows = (f'{{ id = "{n}", x = {n % 50 * spacing_m}, y = {n // 50 * spacing_m} }},' for n in range(nodes))
    return f"nodes = [{''.join(rows)}]\nservices = [{SERVICE}]\n{more}"


def chain(nodes):
    return "links = [" + "".join(f"{{ from = {n}, to = {n + 1} }}," for n in range(nodes - 1)) + "]\n"


def star(nodes):
    return "links = [" + "".join(f"{{ from = 0, to = {n} }}," for n in range(1, nodes)) + "]\n"


SCENARIOS = {
    "larger than the limit of 8 MB": lambda: "#" * 8_000_001,
    "too many nodes: 10,001": lambda: lattice(10_001, 200),
    "too many links: 60,001": lambda: lattice(2, 200, chain(60_002)),
    "too many services: 1,001": lambda: lattice(2, 200).replace(SERVICE, SERVICE * 1001),
    "too many events: 10,001": lambda: lattice(2, 200, "events = [" + CRASH * 10_001 + "]"),
    "too many values and lines: 600,001": lambda: "a = [" + "1," * 600_001 + "]",
    "too many lists and tables: 250,001": lambda: "a = [" + "{ b.c.d = [0.5] }," * 62_500 + "]",
    "too many lists and tables: 250,002": lambda: '"a".' * 250_002 + '"a" = 1',
    "too many tuples": lambda: lattice(200, 200, "[network]\nradios = 16\nchannels = 8"),
    # 1,999 links, each with two usable channels and 16 radios at both ends.
    "too many tuples: 1,023,488": lambda: lattice(
        2000, 200, chain(2000).replace(" }", ", mbps = [6, 0, 6] }") + "[network]\nradios = 16\nchannels = 3"
    ),
    "too many links within range_m": lambda: lattice(1000, 1),
    "too many conflicts": lambda: lattice(150, 1),
    "too many pairs of nodes": lambda: lattice(2000, 1, chain(2000)),
    "too many pairs of nodes in range": lambda: lattice(
        2000, 1, star(2000) + "[network]\ninterference_hops = 2"
    ),
    "tables are nested too deeply": lambda: "a = " + "[" * 100_000,
    "or tables are nested too deeply": lambda: "a." * 100_000 + "a = 1",
}
ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
IMPORTS = {
    "larger than the limit of 32 MB": lambda: " " * 32_000_001,
    "nested too deeply": lambda: '{"nodes": ' + "[" * 200_000,
    "too many JSON objects": lambda: "[" + "[]," * 500_001,
    "too many nodes: 10,001": lambda: {"nodes": [{"id": n} for n in range(10_001)]},
    "declares entities": lambda: f'<!DOCTYPE g [<!ENTITY e0 "ha">{ENTITIES}]><graphml>&e9;</graphml>',
    "nested more than 100": lambda: "<graphml>" + "<a>" * 1000,
    "too many rows": lambda: "id,x,y\n" + "a,0,0\n" * 10_001,
    "too many cells": lambda: "id,x,y\n" + "," * 4_000_001,
    "too dense": lambda: "id,x,y\n" + "".join(f"{n},0,0\n" for n in range(1000)),
}


@pytest.mark.parametrize("words", SCENARIOS)
def test_a_scenario_past_a_limit_is_refused(write, words):
    with pytest.raises(InputError, match=words):
        load(write(SCENARIOS[words]()))


@pytest.mark.parametrize("words", IMPORTS)
def test_an_import_past_a_limit_is_refused(write, words):
    with pytest.raises(InputError, match=words):
        import_file(write(IMPORTS[words]()))


def test_dots_in_comments_and_ids_do_not_count_as_tables():
    noise = "{ x = 1, a" + ".a" * 40
    assert len(loads(f"name = '{noise}'\n" + f"# {noise}\n" * 10_001 + lattice(2, 200)).nodes) == 2


def test_a_scenario_that_could_not_be_read_back_is_not_written(tmp_path):
    toy = load("toy", {"protocol.options.many": [0] * 600_001})
    with pytest.raises(InputError, match="too big for a file: too many values"):
        save(toy, tmp_path / "toy.toml")
    assert list(tmp_path.iterdir()) == []


def test_the_largest_generated_network_is_within_the_limits():
    assert len(generate(limits.MAX_NODES, 1).nodes) == 10_000
