"""Formats that are known and not read, so that a refusal can say what the file is and what to do."""

import re

from scenarios.errors import InputError

READ = "meshviewer.json, NetJSON, olsrd or batadv-vis output, node-link JSON, GraphML, GML or CSV"
_TABLES = "write its links as a CSV table with the columns from, to and mbps or quality"
_NETDIFF = "convert it to NetJSON with netdiff"
_NETWORKX = "convert it to GraphML with NetworkX or Gephi"
_POINTS = "save its points as a CSV table with the columns id, latitude and longitude"
_MAP = "import the map's meshviewer.json"
_TUNNELS = "it lists tunnels, not radio links; export the mesh from its routing daemon"

#: What the top of the file holds, the format's name, and the remedy.
_KNOWN = (
    (r"^datetime,src,dst\b|\A\{.*\"node_count\".*\}\n+\w", "a k7 connectivity trace", _TABLES),
    (r"<cnml\b", "CNML", _NETDIFF),
    (r"<gexf\b", "GEXF", _NETWORKX),
    (r"<kml\b", "KML", _POINTS),
    (r"<gpx\b", "GPX", _POINTS),
    (r"<osm\b", "OpenStreetMap XML", _POINTS),
    (r"\A\?SNDlib|<network\b[^>]{0,200}sndlib", "SNDlib's own format", "import a GML copy of the network"),
    (r'"type"\s*:\s*"FeatureCollection"', "GeoJSON", _POINTS),
    (r'\A\{\s*(?:"version"\s*:\s*\d+,\s*)?"batadv"\s*:', "a map's graph.json", _MAP),
    (r'"nodeinfo"\s*:', "a map's nodes.json", _MAP),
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
        r"^(?:strict +)?(?:di)?graph\b[^\n\[,;]{0,80}\s?\{(?!\s*subgraph\s+\"cluster_\w\w:)",
        "Graphviz DOT",
        _NETWORKX,
    ),
)


def refuse_by_name(head: str) -> None:
    """Raise an error if the start of a file that could not be read shows a known format."""
    for sign, name, remedy in _KNOWN:
        if re.search(sign, head, re.MULTILINE | re.IGNORECASE):
            raise InputError(f"this is {name}, which fairmesh does not read; {remedy}")
