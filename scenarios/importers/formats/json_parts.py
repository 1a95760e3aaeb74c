"""What the JSON formats share: parsing within the limits, and lists of nodes and links."""

import json
from typing import Any

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.schema import Raw
from scenarios.files.wording import shown
from scenarios.importers.formats.attributes import id_text, report_of, site_of
from scenarios.importers.formats.unread import READ
from scenarios.importers.survey import Notes, Report, Site


def parse(text: str) -> Any:
    containers = text.count("{") + text.count("[")
    limits.require_at_most(containers, limits.MAX_ITEMS, "JSON objects and lists, side by side or nested")
    limits.require_at_most(text.count(","), limits.MAX_VALUES, "JSON values")
    try:
        return json.loads(text)
    except RecursionError:
        raise InputError("the JSON is nested too deeply to be a topology") from None
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None


def table(value: Any) -> Raw:
    """The value if it is an object, and else an empty one."""
    return value if isinstance(value, dict) else {}


def objects(document: Raw, key: str, limit: int) -> list[Raw]:
    entries = document.get(key) or []
    if not isinstance(entries, list):
        raise InputError(f"'{key}' must be a list, not {shown(entries)}; expected {READ}")
    limits.require_at_most(len(entries), limit, key)
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict):
            raise InputError(f"{key}[{index}] must be an object, not {shown(entry)}")
    return entries


def sites_of(nodes: list[Raw], key: str, notes: Notes) -> list[Site]:
    return [
        site_of(id_text(node.get(key), f"nodes[{index}]: its '{key}'"), node, f"nodes[{index}]", notes)
        for index, node in enumerate(nodes)
    ]


def reports_of(links: list[Raw], one_way: bool, notes: Notes) -> list[Report]:
    ends = ((link.get("source", link.get("from")), link.get("target", link.get("to"))) for link in links)
    return [report_of(pair, links[i], f"links[{i}]", one_way, notes) for i, pair in enumerate(ends)]
