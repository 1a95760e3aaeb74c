"""The limits that a scenario's text can be held to before it is parsed."""

import re

from scenarios import limits
from scenarios.errors import InputError
from scenarios.limits import require_at_most

_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5})?|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'''(?:[^']++|'(?!''))*+(?:'{3,5})?|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_DEEP_KEY = re.compile(r"(?:\.[\w \t-]*+){32}")
#: Each part of a dotted key but the last makes a table.
_KEY_DOT = re.compile(r"\.[\w \t-]*+(?=[.=])")


def refuse_oversized(text: str) -> None:
    """Count entries by a key that each must have, and values by their separators."""
    require_at_most(len(text), limits.MAX_SCENARIO_BYTES, "characters")
    bare = _STRING_OR_COMMENT.sub("", text)
    if _DEEP_KEY.search(bare):
        raise InputError("a dotted key is nested too deeply")
    separators = bare.count(",") + bare.count("\n")
    containers = bare.count("{") + bare.count("[") + _KEY_DOT.subn("", bare)[1]
    bare = bare.replace(" ", "").replace("\t", "").replace("{", ",").replace("\n", ",")
    services, events = bare.count(",qos="), bare.count(",at_ms=")
    require_at_most(bare.count(",x="), limits.MAX_NODES, "nodes")
    require_at_most(services, limits.MAX_SERVICES, "services", "merge some")
    require_at_most(events, limits.MAX_EVENTS, "events", "remove some")
    require_at_most(bare.count(",from=") - services - events, limits.MAX_LINKS, "links")
    require_at_most(
        separators, limits.MAX_SCENARIO_VALUES, "values and lines", "use fewer links, or one rate for each"
    )
    require_at_most(
        containers,
        limits.MAX_SCENARIO_ITEMS,
        "lists and tables",
        "remove those that a scenario does not need",
    )
