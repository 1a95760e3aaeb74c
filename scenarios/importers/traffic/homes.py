"""A download for every home, with a floor that the mesh can carry."""

import math
from collections.abc import Collection

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.schema import Raw
from scenarios.files.wording import counted
from scenarios.graph.conflicts import lemma1_rows
from scenarios.graph.network import Network
from scenarios.importers.options import Options
from scenarios.importers.survey import Survey, some
from scenarios.model import INTERNET_ID

#: The floor as a share of the demand, where there is room for it.
_QOS = 0.1


def downloads(network: Network, taken: Collection[str], survey: Survey, options: Options) -> list[Raw]:
    """One for each node that is no gateway and that a gateway reaches. `taken` are service ids in use."""
    topology, notes, demand = network.topology, survey.notes, options.demand_mbps
    hops = topology.hops_from_internet
    homes = [node for node in sorted(hops) if hops[node]]
    if not homes:
        raise InputError("no gateway has a link to a home; name other gateways with --gateway NODE[:MBPS]")
    remedy = "--gateway keeps only the islands of the gateways that it names"
    limits.require_at_most(len(homes) + len(taken), limits.MAX_SERVICES, "services, one a home", remedy)
    qos = min(_QOS, _rounded_down(_sure_mbps(network) / 2 / demand))
    notes.assume(
        f"{counted(len(homes), 'home')} with a download each: a demand of {demand:g} Mb/s "
        f"(--demand-mbps) and a floor of {qos * demand:.3g} Mb/s"
        + ("" if qos == _QOS else ", set low so that it surely fits")
        + "; nobody uploads"
    )
    cut_off = [name for node, name in enumerate(topology.ids) if node not in hops]
    notes.assumed += some(cut_off, "node", "that no gateway reaches, with no download")
    return [
        {"id": name, "from": INTERNET_ID, "to": topology.ids[home], "demand_mbps": demand, "qos": qos}
        for name, home in zip(_service_ids([network.labels[n] for n in homes], taken), homes, strict=True)
    ]


def _service_ids(homes: list[str], taken: Collection[str]) -> list[str]:
    """A download is called as its home is."""
    used, ids = set(taken), []
    for name in homes:
        while name in used:
            name += "-down"
        used.add(name)
        ids.append(name)
    return ids


def _sure_mbps(network: Network) -> float:
    """What every home can have at once under Lemma 1, if each takes its fastest route from a gateway."""
    topology = network.topology
    link_mbps = np.array([math.fsum(rates) for rates in network.link_mbps])
    usable = np.flatnonzero(link_mbps)
    ends = tuple(np.array(topology.links)[usable].T)
    seconds = sparse.csr_array((1 / link_mbps[usable], ends), shape=(len(topology.ids),) * 2)
    away, parent, _ = csgraph.dijkstra(
        seconds, indices=topology.gateways, return_predecessors=True, min_only=True
    )
    homes_behind, airtime = np.zeros(len(away)), np.zeros(len(link_mbps))
    for node in np.argsort(-away, kind="stable").tolist():
        if parent[node] >= 0:
            homes_behind[node] += 1
            homes_behind[parent[node]] += homes_behind[node]
            link = topology.link_number[int(parent[node]), node]
            airtime[link] = homes_behind[node] / link_mbps[link]
    load = lemma1_rows(topology) @ airtime[[arc.link for arc in topology.arcs]]
    return 1 / float(max(load.max(), *(homes_behind[node] / mbps for node, mbps in network.uplinks.items())))


def _rounded_down(value: float) -> float:
    """To one significant digit."""
    exponent = math.floor(math.log10(value))
    return float(f"{int(value / 10**exponent)}e{exponent}")
