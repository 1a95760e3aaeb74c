"""How an override names one node, service or link: `nodes.ID.KEY` or `links.FROM.TO.KEY`."""

import json
import re
from collections.abc import Collection
from contextlib import suppress

from scenarios.errors import InputError
from scenarios.files.schema import Raw, from_raw
from scenarios.files.wording import listed, shown, suggest


def entry_key(table: str, ids: Collection[str], name: str) -> str:
    """The key of an override, with an id in double quotes if it could be misread without."""
    spelt = (text if re.fullmatch(r"[\w:-]+", text) else json.dumps(text, ensure_ascii=False) for text in ids)
    return ".".join([table, *spelt, name])


def entries(raw: Raw, table: str) -> list[Raw]:
    found = raw.get(table)
    return [e for e in found if isinstance(e, dict)] if isinstance(found, list | tuple) else []


def entry_by_id(raw: Raw, table: str, address: str) -> Raw:
    by_id = {str(entry.get("id")): entry for entry in entries(raw, table)}
    if (name := _read_id(address, by_id)) not in by_id:
        raise InputError(f"{shown(name)} is not among the {table}; {suggest(name, by_id)}")
    return by_id[name]


def link_by_ends(raw: Raw, address: str) -> Raw:
    """`address` is FROM.TO. Links that come from `network.range_m` are listed first."""
    if raw.get("links") is None:
        raw["links"] = _implicit_links(raw)
    nodes = dict.fromkeys(str(node.get("id")) for node in entries(raw, "nodes"))
    links = {(str(link.get("from")), str(link.get("to"))): link for link in entries(raw, "links")}
    dots = [dot.start() for dot in re.finditer(r"\.", address)]
    readings = [(_read_id(address[:dot], nodes), _read_id(address[dot + 1 :], nodes)) for dot in dots]
    found = [ends for ends in readings if ends in links]
    if len(found) == 1:
        return links[found[0]]
    if found:
        raise InputError(
            f"that could be several links; quote the ids, like {entry_key('links', found[0], 'KEY')}"
        )
    for sender, receiver in readings:
        if sender in nodes:
            others = listed([to for start, to in links if start == sender]) or "no node"
            raise InputError(
                f"there is no link from {shown(sender)} to {shown(receiver)}; it has links to {others}"
            )
    raise InputError(f"{shown(readings[0][0])} is not among the nodes; {suggest(readings[0][0], nodes)}")


def _read_id(text: str, known: Collection[str]) -> str:
    if text.startswith('"'):
        with suppress(ValueError):
            quoted: str = json.loads(text)
            return quoted if quoted in known or text not in known else text
    return text


def _implicit_links(raw: Raw) -> list[Raw]:
    from scenarios.graph.network import rated_links
    from scenarios.rules.size import check_counts

    scenario = from_raw({key: raw[key] for key in ("nodes", "network") if key in raw} | {"services": []})
    check_counts(scenario)
    return [{"from": scenario.nodes[u].id, "to": scenario.nodes[v].id} for u, v in rated_links(scenario)[0]]
