"""The services of an import: those that the user gives, or drawn ones whose floors fit."""

from collections.abc import Collection, Iterator
from itertools import count

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from scenarios.draws import Draws
from scenarios.errors import InputError
from scenarios.files.schema import Raw, faults
from scenarios.files.wording import counted, shown
from scenarios.graph.network import Network
from scenarios.importers.options import Options
from scenarios.importers.survey import Survey, ends
from scenarios.importers.traffic.homes import downloads
from scenarios.model import INTERNET_ID, Scenario, Service
from scenarios.rules.fields import require_rate_per_channel
from scenarios.rules.size import check_conflicts, check_counts


def given_services(survey: Survey, online: Collection[str], options: Options) -> list[Raw]:
    """Those that came with the file and those of `--service`, each with an id and known ends."""
    services = [*survey.carried.get("services", ()), *(_parsed(text, survey) for text in options.service)]
    if not all(isinstance(service, dict) for service in services):
        raise InputError("each service must be a table with from, to, demand_mbps and qos")
    taken = {str(service.get("id")) for service in services}
    free: Iterator[str] = (name for number in count(1) if (name := f"s{number}") not in taken)
    named = [service if "id" in service else {"id": next(free), **service} for service in services]
    return [
        service | {end: _end(service, end, survey, online) for end in ("from", "to")} for service in named
    ]


def made_services(scenario: Scenario, to_homes: bool, survey: Survey, options: Options) -> list[Raw]:
    """A download for every home, or else drawn services."""
    check_counts(scenario)
    for link in scenario.links or ():
        require_rate_per_channel(link.mbps, scenario.network.channels, f"the link {ends(link)}")
    check_conflicts(scenario)
    if to_homes:
        return downloads(Network.of(scenario), [service.id for service in scenario.services], survey, options)
    survey.notes.assume(
        f"{counted(options.draw, 'service')} drawn with seed {options.seed}, at most "
        f"{counted(options.max_hops, 'hop')} long; give your own with --service, --services or --traffic"
    )
    return _drawn(Network.of(scenario), options)


def _drawn(network: Network, options: Options) -> list[Raw]:
    """Services between random nodes, two hops apart or more where possible.

    Each asks for an equal share of what its fastest route carries when only one link may send at a
    time. All demands together then need no more than all the airtime, so the floors always fit.
    """
    topology, draws = network.topology, Draws(options.seed, "imported services")
    usable = [
        (1 / max(mbps), *pair)
        for pair, mbps in zip(topology.links, network.link_mbps, strict=True)
        if any(mbps)
    ]
    if not usable:
        raise InputError("no link has a rate above 0, so no service can be drawn")
    seconds, senders, receivers = zip(*usable, strict=True)
    graph = sparse.csr_array((seconds, (senders, receivers)), shape=(len(topology.ids),) * 2)
    sources, pairs = sorted(set(senders)), set()
    services = []
    for index in range(options.draw):
        for _ in range(20):  # tries for a pair that has no service yet
            source = draws.one_of(sources)
            hops = csgraph.dijkstra(graph, indices=source, unweighted=True, limit=options.max_hops)
            far, near = (np.flatnonzero(np.isfinite(hops) & (hops > least)).tolist() for least in (1, 0))
            destination = draws.one_of([n for n in far if (source, n) not in pairs] or near)
            if (source, destination) not in pairs:
                break
        pairs.add((source, destination))
        demand = 1 / (options.draw * csgraph.dijkstra(graph, indices=source)[destination])
        route = {"from": topology.ids[source], "to": topology.ids[destination]}
        services.append(
            {"id": f"s{index + 1}", **route, "demand_mbps": float(f"{demand:.3g}"), "qos": draws.qos(index)}
        )
    return services


def _parsed(text: str, survey: Survey) -> Raw:
    """`FROM:TO:MBPS:QOS`. Ids may hold colons, as MAC and IPv6 addresses do."""
    place, parts = f"--service {shown(text)}", [part.strip() for part in text.split(":")]
    try:
        *names, demand, qos = parts
        numbers = {"demand_mbps": float(demand.replace(",", ".")), "qos": float(qos.replace(",", "."))}
    except ValueError:
        names = []
    if len(names) < 2:
        raise InputError(f"{place}: write FROM:TO:MBPS:QOS, such as a:b:2:0.5")
    splits = [(":".join(names[:at]), ":".join(names[at:])) for at in range(1, len(names))]
    known = [split for split in splits if all(_is_internet(n, survey) or survey.resolve(n) for n in split)]
    if len(known) > 1:
        raise InputError(f"{place} can be read in two ways; list it in a table and use --services")
    source, destination = known[0] if known else splits[len(splits) // 2]
    service = {"from": source, "to": destination, **numbers}
    for fault in faults(service | {"id": ""}, Service, ""):
        raise InputError(f"{place}: {fault}")
    return service


def _is_internet(name: str, survey: Survey) -> bool:
    return name.casefold() == INTERNET_ID and name not in survey.by_id


def _end(service: Raw, end: str, survey: Survey, online: Collection[str]) -> str:
    name = str(service.get(end, ""))
    if _is_internet(name, survey):
        return INTERNET_ID
    return survey.require(name, online, f"service {shown(service['id'])}")
