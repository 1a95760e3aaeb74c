"""The words in which files say whether a node or link works, and what a link is made of."""

import unicodedata
from functools import lru_cache
from typing import Any

YES = frozenset({"true", "yes", "y", "1", "1.0", "x", "wahr", "ja", "vrai", "oui"})
NO = frozenset({"false", "no", "n", "0", "0.0", "falsch", "nein", "faux", "non"})
UP = frozenset(
    {"up", "online", "ok", "active", "alive", "connected", "established", "enabled", "running", "working"}
    | {"installed", "operational", "in service", "live", "true", "yes"}
)
#: Out of order, not built yet, or given up.
DOWN = frozenset(
    {"down", "offline", "off", "powered off", "disconnected", "inactive", "dead", "disabled", "broken"}
    | {"failed", "unreachable", "out of service", "false", "no"}
    | {"planned", "proposed", "potential", "projected", "reserved", "building", "under construction"}
    | {"abandoned", "dropped", "removed", "decommissioned", "dismantled", "cancelled"}
)
#: Maps of batman-adv meshes call a link `other` if it is neither radio nor tunnel.
CABLES = frozenset({"other", "cable", "wired", "ethernet", "eth", "lan", "fibre", "fiber"})
#: What `link_kind` gives for a type that is understood.
KINDS = CABLES | {"wifi", "vpn", "untyped"}
_RADIO = frozenset({"wireless", "wlan", "radio"})
_TUNNELS = ("vpn", "tunnel", "wireguard", "fastd", "l2tp")


def word(value: Any) -> str:
    """A value in lower case, with single spaces: `Powered_Off` becomes `powered off`."""
    if value is None or isinstance(value, dict | list):
        return ""
    return " ".join(unicodedata.normalize("NFKC", str(value)).lower().replace("_", " ").split())


def state(value: Any) -> str:
    """A status as `UP` and `DOWN` spell it."""
    text = word(value)
    return spaced if (spaced := text.replace("-", " ")) in UP | DOWN else text


@lru_cache(maxsize=64)
def link_kind(name: str) -> str:
    """One name for all radio links, and one for all tunnels."""
    name = word(name)
    if "wifi" in name.replace("-", "") or name in _RADIO:
        return "wifi"
    return "vpn" if any(sign in name for sign in _TUNNELS) else name or "untyped"
