"""The files of a run folder, and what the small ones hold. Readers ignore keys that they do not know."""

from typing import Annotated, Any

from msgspec import Meta, Struct, field

from traces.events import Level
from traces.filters import Filter

FORMAT = "fairmesh-run"
FORMAT_VERSION = 1

MANIFEST = "manifest.json"
SCENARIO = "scenario.toml"
NETWORK = "network.json"
TRACE = "trace.jsonl.zst"
RESULT = "result.json"
SCHEDULE = "schedule.csv"
REPORT = "report.html"
#: The folder for the modules of a user's protocol.
SOURCE = "source"
#: With the manifest's `inputs`: all that belongs to a run, and so all that replacing it may touch.
FILES = (MANIFEST, SCENARIO, NETWORK, TRACE, RESULT, SCHEDULE, REPORT)

#: As an end of a service, unless a node has this id.
INTERNET = "internet"
#: In place of a service, where flows and prices are those of all downloads or all uploads together.
DOWNLOADS, UPLOADS = "(downloads)", "(uploads)"


#: A path that cannot lead out of the folder.
InputName = Annotated[str, Meta(pattern=r"\A\w[\w.-]*(/\w[\w.-]*)*\Z")]


class Manifest(Struct, frozen=True, kw_only=True):
    format: str = FORMAT
    version: int = FORMAT_VERSION
    #: False until the run has ended and every other file is written.
    complete: bool = False
    seed: Annotated[int, Meta(ge=0)]
    level: Level = "frames"
    filter: Filter = field(default_factory=Filter)
    #: The number of events in the trace, and its size; None while incomplete.
    events: int | None = None
    trace_bytes: int | None = None
    #: fairmesh, Python, the platform, and the libraries that a result depends on.
    versions: dict[str, str] = {}
    #: The SHA-256 of each further file that the run was made from: a link trace, a movement file, and the
    #: modules of a user's protocol. Their paths are relative to the folder.
    inputs: dict[InputName, str] = {}


class MapNode(Struct, frozen=True, omit_defaults=True):
    id: str
    x: float
    y: float
    radios: int
    #: Only a gateway has one.
    uplink_mbps: float | None = None


class MapLink(Struct, frozen=True, omit_defaults=True):
    sender: str = field(name="from")
    receiver: str = field(name="to")
    #: One rate a channel; 0 where the channel is unusable. A cable has its rate first.
    mbps: tuple[float, ...]
    wired: bool = False


class MapService(Struct, frozen=True):
    id: str
    source: str = field(name="from")
    destination: str = field(name="to")
    demand_mbps: float
    qos: float
    weight: float


class NetworkMap(Struct, frozen=True, kw_only=True):
    """The network before any timed event, as plain data."""

    name: str
    nodes: tuple[MapNode, ...]
    links: tuple[MapLink, ...]
    services: tuple[MapService, ...]
    #: `reach[s]` lists the nodes, by position in `nodes`, that sender `s` disturbs, itself included.
    #: Links a→b and c→d conflict on a channel if d is in a's reach or b is in c's.
    reach: tuple[tuple[int, ...], ...]
    #: The scenario's tables (`network`, `protocol`, `medium`, `run`, `tdma`) with every default filled in.
    settings: dict[str, dict[str, Any]]
    #: The timed events, with the keys that they have in a scenario file.
    events: tuple[dict[str, Any], ...] = ()

    def place_names(self) -> list[str]:
        """What an event's `node` or `to` can be."""
        beyond = [INTERNET] if any(node.uplink_mbps for node in self.nodes) else []
        return [*(node.id for node in self.nodes), *beyond]

    def service_names(self) -> list[str]:
        """What an event's `service` can be."""
        shared = (DOWNLOADS, UPLOADS) if any(node.uplink_mbps for node in self.nodes) else ()
        return [*(service.id for service in self.services), *shared]
