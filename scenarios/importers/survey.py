"""What a topology file says, in one form for every format, and the notes kept on the way to a scenario."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from scenarios.errors import InputError
from scenarios.files.schema import Raw
from scenarios.files.wording import counted, listed, shown, suggest
from scenarios.model import Link, Rates

Point = tuple[float, float]
#: What a link's `cost` or `weight` means.
Metric = Literal["etx", "quality", "mbps", "dat", "none"]
RateIs = Literal["estimated", "guessed"]


class Site(NamedTuple):
    """A node as listed. `place` is where the file has it."""

    id: str
    place: str
    metres: Point | None = None
    #: Latitude and longitude.
    degrees: Point | None = None
    radios: float | None = None
    #: What people call it, such as its host name.
    names: tuple[str, ...] = ()
    #: The word by which the file says that it does not work, such as `offline` or `planned`.
    offline: str = ""
    gateway: bool = False
    uplink_mbps: float | None = None
    #: The neighbour through which it says that it reaches the internet.
    next_hop: str = ""
    #: What an earlier import guessed; see `Node.guessed`.
    guessed: tuple[str, ...] = ()
    #: The attributes that mean nothing here, and a status that is not understood.
    unused: tuple[str, ...] = ()
    odd_status: str = ""


class Report(NamedTuple):
    """One listing of a link. Unless it is `one_way`, it also stands in for an unlisted reverse."""

    sender: str
    receiver: str
    place: str
    one_way: bool = False
    kind: str = "untyped"
    wired: bool = False
    #: The word by which the file says that it does not work, such as `down` or `planned`.
    down: str = ""
    mbps: Rates | None = None
    etx: float | None = None
    quality: float | None = None
    #: A `cost` or `weight`, as written: it means nothing without a metric.
    cost: object = None
    #: From receiver to sender, where one listing has both directions.
    quality_back: float | None = None
    mbps_back: float | None = None
    cost_back: object = None
    delay_ms: float | None = None
    loss: float | None = None
    label: str = ""
    #: How its rate came about, unless the file states it; see `Link.rate_is`.
    rate_is: RateIs | None = None
    #: The attributes that mean nothing here, and a status that is not understood.
    unused: tuple[str, ...] = ()
    odd_status: str = ""


def ends(link: Link | Report) -> tuple[str, str]:
    return link.sender, link.receiver


def pair_names(links: Iterable[Link | Report]) -> list[str]:
    """Each pair once, as it is first listed."""
    names: dict[frozenset[str], str] = {}
    for link in links:
        names.setdefault(frozenset(ends(link)), "–".join(ends(link)))
    return list(names.values())


@dataclass
class Notes:
    """What an import left out, joined and guessed, as sentences."""

    dropped: list[str] = field(default_factory=list)
    merged: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[str]:
        for verb, sentences in vars(self).items():
            yield from (f"{verb}: {sentence}" for sentence in sentences)

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumed:
            self.assumed.append(sentence)


def some(names: Sequence[object], noun: str, rest: str) -> list[str]:
    """A note that counts and names things, or no note if there are none."""
    return [f"{counted(len(names), noun)} {rest}: {listed(names, 10)}"] if names else []


@dataclass
class Survey:
    format: str
    sites: list[Site]
    reports: list[Report]
    notes: Notes
    metric: Metric | None = None
    #: Other names of nodes, such as the addresses of their interfaces.
    aliases: dict[str, str] = field(default_factory=dict)
    #: Parts of a scenario that came along, as plain data: services, events and settings.
    carried: Raw = field(default_factory=dict)
    #: The link trace or movement file that the scenario is to play, as in `Scenario.files`.
    files: dict[str, bytes] = field(default_factory=dict)

    @cached_property
    def by_id(self) -> dict[str, Site]:
        sites: dict[str, Site] = {}
        for site in self.sites:
            first = sites.setdefault(site.id, site)
            if first is not site:
                raise InputError(
                    f"repeated node id {shown(site.id)}, at {first.place} and {site.place}; "
                    "remove one, or give each node its own id"
                )
        return sites

    def resolve(self, name: str) -> str | None:
        """The node that a link or service means: by id or alias, or the only one with such an id or name."""
        if name in self.by_id:
            return name
        if name in self.aliases:
            return self.aliases[name]
        meant = self._called(name)
        return meant[0] if len(meant) == 1 else None

    def require(self, name: str, online: Collection[str], place: str) -> str:
        """The node that the user means by `name`."""
        node = self.resolve(name)
        if node is None and (several := self._called(name)):
            raise InputError(
                f"{place}: {shown(name)} could be any of {listed(several)}; give one of these ids"
            )
        if node is None:
            known = [*self.by_id, *(other for site in self.sites for other in site.names)]
            raise InputError(f"{place}: unknown node {shown(name)}; {suggest(name, known)}")
        if node not in online:
            raise InputError(f"{place}: the node {shown(name)} is offline; --keep-offline keeps it")
        return node

    def described(self, nodes: Iterable[str]) -> list[str]:
        """Each node once, as a note calls it: by its host name, with its id."""
        sites = (self.by_id[node] for node in dict.fromkeys(nodes))
        return [f"{s.names[0]} ({s.id})" if s.names and s.names[0] != s.id else s.id for s in sites]

    def _called(self, name: str) -> list[str]:
        by_id, by_name, by_spelling = self._indices
        return by_name.get(name) or by_id.get(spelling(name)) or by_spelling.get(spelling(name), [])

    @cached_property
    def _indices(self) -> list[dict[str, list[str]]]:
        """Ids by their own spelling, by their nodes' names, and by the spelling of those."""
        indices: list[dict[str, list[str]]] = [{}, {}, {}]
        for site in self.by_id.values():
            keys = {spelling(site.id)}, set(site.names), set(map(spelling, site.names))
            for index, own in zip(indices, keys, strict=True):
                for key in own:
                    index.setdefault(key, []).append(site.id)
        return indices


def spelling(name: str) -> str:
    """Undoes what typing and spreadsheets do to a name: case, spaces, Unicode form, `007` to `7` to `7.0`."""
    folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    folded = re.sub(r"(?<!\d) | (?!\d)|[\xad\u200b-\u200f\u2060\ufeff]", "", folded)
    whole = folded.removesuffix(".0")
    return whole.lstrip("0") if whole.isdecimal() else folded


def sites_named_by(reports: list[Report]) -> list[Site]:
    """The nodes of a file that lists only links. Two spellings are one node, unless a link joins them."""
    places = {name: report.place for report in reports for name in ends(report)}
    keys = {name: spelling(name) for name in places}
    apart = {keys[r.sender] for r in reports if r.sender != r.receiver and keys[r.sender] == keys[r.receiver]}
    sites: dict[object, Site] = {}
    for name, key in keys.items():
        sites.setdefault((name,) if key in apart else key, Site(name, places[name]))
    return list(sites.values())
