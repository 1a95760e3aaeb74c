"""From a survey to a checked scenario: gateways, links, islands, positions, settings and services."""

from collections import Counter
from collections.abc import Collection, Iterable
from copy import deepcopy
from dataclasses import dataclass
from statistics import median_low

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.attachments import attach
from scenarios.files.overrides import Overrides, apply_overrides, override_pairs
from scenarios.files.schema import Raw, from_raw, to_raw
from scenarios.files.wording import counted, listed
from scenarios.graph.topology import pairs_within
from scenarios.importers.formats.states import link_kind
from scenarios.importers.islands import kept_islands
from scenarios.importers.links import selection
from scenarios.importers.links.hubs import settle_hubs
from scenarios.importers.links.metrics import with_costs_read
from scenarios.importers.links.rates import directed_links, top_mbps, usable, with_loss
from scenarios.importers.options import Options
from scenarios.importers.places import positions
from scenarios.importers.survey import Notes, Point, Report, Site, Survey, ends, some
from scenarios.importers.traffic.gateways import find_gateways
from scenarios.importers.traffic.services import given_services, made_services
from scenarios.importers.unused import note_unused
from scenarios.model import INTERNET_ID, Link, Scenario
from scenarios.rules import check_rules
from scenarios.rules.size import check_counts

#: The paper's interference range is twice its radio range.
_INTERFERENCE_HOPS = 2
_MAPS = ("meshviewer", "nodes.json and graph.json")


def build(survey: Survey, name: str, options: Options, overrides: Overrides) -> Scenario:
    if not survey.by_id:
        raise InputError("no nodes are listed")
    limits.require_at_most(len(survey.sites), limits.MAX_NODES, "nodes")
    limits.require_at_most(len(survey.reports), limits.MAX_LINKS, "links")
    notes, sites = survey.notes, _online(survey, options)
    raw = {"name": name, **deepcopy(survey.carried), "services": given_services(survey, sites, options)}
    reports = selection.alive(with_costs_read(survey.reports, options.metric or survey.metric, notes), notes)
    hubs: set[str] = set()
    if "network" not in raw:  # A scenario that comes back from NetworkX has been through all this.
        reports, hubs = settle_hubs(survey, sites, with_loss(reports, notes), options)
    draft = _Draft(raw, survey, options, sites, {})
    if options.traffic or options.gateway or not draft.service_ends <= sites.keys():
        draft.take_gateways(reports, hubs)
    draft.drop_hubs(hubs)
    changes = override_pairs(overrides)
    settings = {key: value for key, value in changes if key.startswith("network.")}
    if survey.reports:
        draft.list_links(reports)
    else:
        draft.link_by_range(settings)
    apply_overrides(raw, settings)
    if options.traffic or not raw["services"]:
        raw["services"] += made_services(from_raw(raw), bool(draft.gateways), survey, options)
    apply_overrides(raw, dict(changes))
    scenario = attach(from_raw(raw), survey.files)
    check_rules(scenario)
    _note_interference(scenario, survey)
    note_unused(survey)
    return scenario


def _online(survey: Survey, options: Options) -> dict[str, Site]:
    if options.keep_offline:
        return survey.by_id
    offline = [site for site in survey.sites if site.offline]
    if len(offline) == len(survey.sites):
        raise InputError("every node is offline; --keep-offline keeps them")
    for status in dict.fromkeys(site.offline for site in offline):
        names = [site.id for site in offline if site.offline == status]
        survey.notes.dropped += some(names, "node", f"marked {status} (--keep-offline keeps them)")
    return {site.id: site for site in survey.sites if not site.offline}


@dataclass
class _Draft:
    """A scenario as plain data, while its nodes and links are filled in."""

    raw: Raw
    survey: Survey
    options: Options
    #: The nodes of the mesh.
    sites: dict[str, Site]
    #: Empty unless the traffic needs gateways.
    gateways: dict[str, float | None]

    @property
    def service_ends(self) -> set[str]:
        return {service[end] for service in self.raw["services"] for end in ("from", "to")}

    def take_gateways(self, reports: list[Report], hubs: set[str]) -> None:
        self.gateways, servers = find_gateways(self.survey, self.sites, reports, self.options, hubs)
        self.sites = {
            name: site._replace(uplink_mbps=self.gateways.get(name))
            for name, site in self.sites.items()
            if name not in servers
        }
        for service in self.raw["services"]:
            service |= {end: INTERNET_ID for end in ("from", "to") if service[end] in servers}

    def drop_hubs(self, hubs: set[str]) -> None:
        if needed := sorted(hubs & self.service_ends):
            raise InputError(f"a service needs the hub {listed(needed)}; use --hubs cable, which keeps it")
        self.sites = {name: site for name, site in self.sites.items() if name not in hubs}
        self.survey.notes.dropped += some(sorted(hubs), "hub", "taken for a tunnel server, with its links")

    def list_links(self, reports: list[Report]) -> None:
        raw, options, notes = self.raw, self.options, self.survey.notes
        radio_only = self.survey.format in _MAPS and not self.gateways
        reports = selection.between(self.sites, reports, self.survey)
        reports = selection.of_types(reports, [*map(link_kind, options.link_types)], radio_only, notes)
        links = directed_links(reports, options, notes)
        links = links if "network" in raw else usable(links, notes)
        neighbours = self._kept(list(self.sites), map(ends, links))
        links = [link for link in links if link.sender in neighbours]
        known = positions.known_positions([self.sites[name] for name in neighbours], self._axes, notes)
        if "network" in raw or (options.keep_positions and known):
            doubt = ""
        else:
            known, doubt = positions.trusted(known, neighbours, notes)
        placed = positions.fill(known, neighbours, notes)
        if "network" not in raw:
            raw["network"] = {"range_m": 0.0, **_link_settings(links, notes)}
        if self.survey.files:  # The links that a trace brings later have this rate.
            raw["network"]["link_mbps"] = options.best_mbps
        if doubt:
            raw["network"]["interference_hops"] = _INTERFERENCE_HOPS
            notes.assume(f"positions serve for drawing only: {doubt}")
        raw["nodes"], raw["links"] = (
            self._nodes(neighbours, placed, placed.keys() - known.keys()),
            to_raw(links),
        )

    def link_by_range(self, settings: Raw) -> None:
        raw, notes = self.raw, self.survey.notes
        known = positions.known_positions(list(self.sites.values()), self._axes, notes)
        positions.require_positions(known)
        unplaced = [name for name in self.sites if name not in known]
        if lost := sorted(self.service_ends.intersection(unplaced)):
            raise InputError(f"a service needs the node {listed(lost)}, which has neither position nor link")
        notes.dropped += some(unplaced, "node", "with neither position nor link")
        apply_overrides(raw, settings)
        names = list(known)
        everything = from_raw(raw | {"nodes": self._nodes(names, known)})
        check_counts(everything)
        range_m = everything.network.range_m
        pairs = [(names[u], names[v]) for u, v in pairs_within(list(known.values()), range_m)]
        if not pairs:
            raise InputError(
                f"no two nodes are within {range_m:g} m of each other; "
                "raise the range with --set network.range_m=METRES, or list the links"
            )
        notes.assume(
            f"nodes within {range_m:g} m are linked, at {everything.network.link_mbps:g} Mb/s "
            "(network.range_m, network.link_mbps)"
        )
        raw["nodes"] = self._nodes(self._kept(names, pairs), known)

    @property
    def _axes(self) -> str | None:
        return "metres" if self._is_whole else self.options.xy

    @property
    def _is_whole(self) -> bool:
        """Whether the file's nodes must all stay as they are: those of a scenario, or of a recording."""
        return "network" in self.survey.carried or bool(self.survey.files)

    def _kept(self, names: list[str], pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
        notes, everything = self.survey.notes, self.options.all_islands or self._is_whole
        kept = kept_islands(
            names, pairs, set(names) if everything else self.service_ends, self.gateways, self.survey
        )
        if self.gateways and not self.gateways.keys() & kept.keys():
            raise InputError(
                f"no gateway has a usable link ({listed(list(self.gateways))}); name others with --gateway. "
                f"Dropped were {'; '.join(notes.dropped)}"
            )
        unstated = [name for name in kept if name in self.gateways and self.gateways[name] is None]
        uplink = f"with an uplink of {self.options.uplink_mbps:g} Mb/s each way (--uplink-mbps)"
        notes.assumed += some(unstated, "gateway", uplink)
        return kept

    def _nodes(
        self, names: Iterable[str], placed: dict[str, Point], unplaced: Collection[str] = ()
    ) -> list[Raw]:
        """A node keeps its host name, if that tells it from the others. `unplaced` have guessed positions."""
        sites = [self.sites[name] for name in names]
        called = {site.id: _legible(site.names[0]) for site in sites if site.names}
        uses = Counter([*(site.id for site in sites), *called.values()])
        shared = list(dict.fromkeys(name for node, name in called.items() if name != node and uses[name] > 1))
        for note in some(shared, "name", "shared by several nodes, which go by their ids"):
            self.survey.notes.assume(note)

        def node(site: Site) -> Raw:
            name = called.get(site.id, "")
            (x, y), radios = placed[site.id], site.radios
            radios = int(radios) if radios is not None and radios.is_integer() else radios
            usual = site.id in self.gateways and not site.uplink_mbps
            guessed = {*site.guessed, *["position"] * (site.id in unplaced), *["uplink"] * usual}
            return {
                "id": site.id,
                "x": x,
                "y": y,
                "radios": radios,
                "uplink_mbps": self.options.uplink_mbps if usual else site.uplink_mbps,
                "name": name if name and uses[name] == 1 else None,
                "guessed": sorted(guessed) or None,
            }

        return [node(site) for site in sites]


def _legible(name: str) -> str:
    """With plain spaces for no-break ones and line ends, and without invisible characters."""
    return "".join(filter(str.isprintable, " ".join(name.split())))


def _link_settings(links: list[Link], notes: Notes) -> Raw:
    """The number of channels, if links have a rate for each, and the rate of links that report none."""
    settings: Raw = {}
    links = [link for link in links if not link.wired]
    if lists := [link.mbps for link in links if isinstance(link.mbps, tuple)]:
        settings["channels"] = len(lists[0])
    rates = [mbps for link in links if (mbps := top_mbps(link))]
    if unrated := len(links) - len(rates):
        if rates:
            settings["link_mbps"] = median_low(rates)
        rate = f"the median of the others, {median_low(rates):g} Mb/s" if rates else "the default rate"
        notes.assume(
            f"{counted(unrated, 'directed link')} with no reported rate get {rate} (network.link_mbps)"
        )
    return settings


def _note_interference(scenario: Scenario, survey: Survey) -> None:
    if "network" in survey.carried:
        return
    network = scenario.network
    hops = network.interference_hops
    reach = f"{network.interference_m:g} m" if hops is None else counted(hops, "hop")
    survey.notes.assume(
        f"interference reaches {reach}, with {counted(network.channels, 'channel')} and "
        f"{counted(network.radios, 'radio')} a node (--set network.KEY=VALUE)"
    )
