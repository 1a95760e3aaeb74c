"""Formats that are known and not read, so that a refusal can say what the file is and what to do."""

import re

from scenarios.errors import InputError

READ = (
    "meshviewer.json, NetJSON, the output of olsrd, batadv-vis or LibreMesh, a k7 trace, a movement file, "
    "node-link JSON, GraphML, GML or CSV"
)
LINKS_GO_WITH = "--links goes with a CSV table of nodes or a map's nodes.json, and this file is neither"
_TABLES = "write its links as a CSV table with the columns from, to and mbps or quality"
_NETDIFF = "convert it to NetJSON with netdiff"
_NETWORKX = "convert it to GraphML with NetworkX or Gephi"
_POINTS = "save its points as a CSV table with the columns id, latitude and longitude"
_TUNNELS = "it lists tunnels, not radio links; export the mesh from its routing daemon"

#: What the top of the file holds, the format's name, and the remedy.
_KNOWN = (
    (r"<cnml\b", "CNML", _NETDIFF),
    (r"<gexf\b", "GEXF", _NETWORKX),
    (r"<kml\b", "KML", _POINTS),
    (r"<gpx\b", "GPX", _POINTS),
    (r"<osm\b", "OpenStreetMap XML", _POINTS),
    (r"\A\?SNDlib|<network\b[^>]{0,200}sndlib", "SNDlib's own format", "import a GML copy of the network"),
    (r'"type"\s*:\s*"FeatureCollection"', "GeoJSON", _POINTS),
    (r'\A[^\[]*"type"\s*:\s*"(?:NetworkRoutes|Device\w+)"', "NetJSON with no graph", "export a NetworkGraph"),
    (r'"(?:rxRate|txRate)"\s*:', "a BMX6 or BMX7 topology", _NETDIFF),
    (r"\AOpenVPN CLIENT LIST|\ATITLE[,\t]OpenVPN", "an OpenVPN status file", _TUNNELS),
    (r"\A(?:\S+\t)?[\w+/]{43}=\t|\Ainterface: \S+\n +public key", "a WireGuard status", _TUNNELS),
    (r'"role"\s*:\s*"(?:LEAF|PLANET|MOON)"', "a list of ZeroTier peers", _TUNNELS),
    (
        r'\A\[B\.A\.T\.M\.A\.N\.|"orig_address"',
        "batctl's view from one node",
        "import the output of batadv-vis",
    ),
    (r"\ABABEL \d|^add neighbour ", "babeld's view from one node", _TABLES),
    (r"\A\*(?:vertices|network)\b", "a Pajek network", _NETWORKX),
    (
        r"^(?:strict +)?(?:di)?graph\b(?! topology\s*\{\s*\"[\da-f]*[.:])[^\n\[,;]{0,80}\s?\{"
        r"(?!\s*subgraph\s+\"cluster_\w\w:)",
        "Graphviz DOT",
        _NETWORKX,
    ),
)


def refuse_by_name(head: str) -> None:
    """Raise an error if the start of a file that could not be read shows a known format."""
    for sign, name, remedy in _KNOWN:
        if re.search(sign, head, re.MULTILINE | re.IGNORECASE):
            raise InputError(f"this is {name}, which fairmesh does not read; {remedy}")
