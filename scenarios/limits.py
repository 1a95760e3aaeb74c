"""How large an input may be. Each limit is tested before the memory that it guards is taken."""

from scenarios.errors import InputError

MAX_SCENARIO_BYTES = 8_000_000
#: Commas and line ends, and lists and tables, in a scenario file. The parser's memory grows with both.
MAX_SCENARIO_VALUES = 600_000
MAX_SCENARIO_ITEMS = 250_000
MAX_IMPORT_BYTES = 32_000_000
#: JSON objects and arrays, XML elements or CSV lines in one file.
MAX_ITEMS = 500_000
#: JSON values, XML attributes or CSV cells in one file.
MAX_VALUES = 4_000_000
MAX_NODES = 10_000
MAX_LINKS = 60_000
MAX_TUPLES = 1_000_000
MAX_SERVICES = 1_000
MAX_EVENTS = 10_000
#: `run.duration_ms` over `run.window_ms`.
MAX_WINDOWS = 10_000_000
#: Services times arcs.
MAX_FLOWS = 25_000_000
#: Unordered pairs of nodes within radio or interference range.
MAX_NEAR_PAIRS = 1_000_000
#: Ordered pairs of arcs of which the first disturbs the second, or which meet at a node.
MAX_CONFLICTS = 50_000_000


def require_at_most(count: float, limit: int, things: str, remedy: str = "use a part of the network") -> None:
    if count > limit:
        raise InputError(f"too many {things}: {count:,.0f}, and the limit is {limit:,}; {remedy}")
