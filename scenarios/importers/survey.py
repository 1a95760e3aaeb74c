"""What a topology file says, in one form for every format, and the notes kept on the way to a scenario."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from scenarios.errors import InputError
from scenarios.files.schema import Raw
from scenarios.files.wording import counted, listed, shown
from scenarios.model import Rates

Point = tuple[float, float]
#: What a link's `cost` or `weight` means.
Metric = Literal["etx", "quality", "mbps", "none"]


class Site(NamedTuple):
    """A node as listed. `place` is where the file has it."""

    id: str
    place: str
    metres: Point | None = None
    #: Latitude and longitude.
    degrees: Point | None = None
    radios: float | None = None


class Report(NamedTuple):
    """One listing of a link. Unless it is `one_way`, it also stands in for an unlisted reverse."""

    sender: str
    receiver: str
    place: str
    one_way: bool = False
    kind: str = ""
    mbps: Rates | None = None
    etx: float | None = None
    quality: float | None = None
    #: A `cost` or `weight`, as written: it means nothing without a metric.
    cost: object = None
    #: From receiver to sender, where one listing has both directions.
    quality_back: float | None = None
    mbps_back: float | None = None
    delay_ms: float | None = None
    loss: float | None = None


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
        """The node that a link or service means: by id, by alias, or by the only id spelt much the same."""
        if name in self.by_id:
            return name
        return self.aliases.get(name) or self._by_spelling.get(_spelling(name))

    @cached_property
    def _by_spelling(self) -> dict[str, str | None]:
        ids: dict[str, str | None] = {}
        for name in self.by_id:
            ids[_spelling(name)] = None if _spelling(name) in ids else name
        return ids


def _spelling(name: str) -> str:
    """Undoes what spreadsheets do to ids: letter case, composed accents, `007` to `7`, `7` to `7.0`."""
    folded = unicodedata.normalize("NFC", name).strip().casefold()
    whole = folded.removesuffix(".0")
    return whole.lstrip("0") if whole.isdecimal() else folded
