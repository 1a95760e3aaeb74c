"""A scenario's link trace and movement file, read and fitted to its nodes, links and channels."""

from collections.abc import Collection

from msgspec.structs import replace

from scenarios.dynamics.link_traces import LinkTrace, Reading, read_link_trace
from scenarios.dynamics.movement import Movement, read_movement
from scenarios.errors import InputError
from scenarios.files.attachments import params_name
from scenarios.files.wording import counted, listed, shown, suggest
from scenarios.graph.network import rated_links
from scenarios.graph.topology import Topology
from scenarios.model import Link, Scenario

#: How long a run with `[dynamics]` lasts if neither `run.duration_ms` nor a file says.
USUAL_DURATION_MS = 60_000.0


class Recordings:
    """Raises `InputError` for a file that cannot be read, or that names a node which is not there."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, dynamics, files = scenario, scenario.dynamics, scenario.files
        self.trace: LinkTrace | None = None
        self.movement: Movement | None = None
        if name := dynamics.link_trace:
            self.trace = read_link_trace(files[name], name)
            self._check_trace_nodes(self.trace)
        if name := dynamics.movement:
            starts = tuple((node.x, node.y) for node in scenario.nodes)
            self.movement = read_movement(files[name], name, files.get(params_name(name), b""), starts)
            self._check_moving_nodes(self.movement)

    @property
    def duration_ms(self) -> float | None:
        """How long the run lasts. None if it goes on until it has settled."""
        run, dynamics = self._scenario.run, self._scenario.dynamics
        if run.duration_ms is not None or not dynamics.active:
            return run.duration_ms
        return min(self._length_ms or USUAL_DURATION_MS, run.max_ms)

    @property
    def walkers(self) -> list[int]:
        """The nodes that the movement file takes anywhere."""
        paths = self.movement.paths if self.movement else {}
        return [node for node, path in paths.items() if any(point[1:] != path[0][1:] for point in path)]

    def at_start(self) -> Scenario:
        """The scenario with its nodes where the movement begins, and with every link of a k7 trace."""
        scenario = self._scenario
        if self.movement:
            nodes = list(scenario.nodes)
            for node, (start, *_) in self.movement.paths.items():
                nodes[node] = replace(nodes[node], x=start.x, y=start.y)
            scenario = replace(scenario, nodes=tuple(nodes))
        if self.trace and self.trace.format == "k7":
            ids, links = [node.id for node in scenario.nodes], scenario.links
            if links is None:
                links = tuple(Link(sender=ids[u], receiver=ids[v]) for u, v in rated_links(scenario)[0])
            known = {(link.sender, link.receiver) for link in links}
            more = (Link(sender=u, receiver=v) for u, v in self.trace.pairs if (u, v) not in known)
            scenario = replace(scenario, links=(*links, *more))
        return scenario

    def channels(self) -> dict[int | None, list[int | None]]:
        """For each channel of the trace, the scenario's channels that it sets. None stands for all.

        A table numbers channels as the scenario does. Those of a k7 trace are taken in order, and
        over again if the scenario has more.
        """
        own, count = self.trace.channels if self.trace else (), self._scenario.network.channels
        if self.trace and self.trace.format == "k7":
            return {None: [None], **{k: list(range(n, count, len(own))) for n, k in enumerate(own)}}
        return {None: [None], **{channel: [channel] for channel in own}}

    def check_links(self, topology: Topology, may_move: Collection[str]) -> None:
        """Each row of the trace must name a link, or a pair that a move can bring into range."""
        if not self.trace:
            return
        number, cables = topology.node_number, set()
        for (sender, receiver), row in self.trace.pairs.items():
            link = topology.link_number.get((number[sender], number[receiver]))
            if link is None and sender not in may_move and receiver not in may_move:
                raise self._error(
                    row,
                    f"there is no link from {shown(sender)} to {shown(receiver)}; list it under the "
                    "scenario's links, with mbps = 0 if it is not there at first",
                )
            if link in topology.wired:
                cables.add((sender, receiver))
        for row in self.trace.rows:
            if row.channel is not None and (row.sender, row.receiver) in cables:
                raise self._error(row, "this link is a cable, which has no channels; leave 'channel' empty")
            if self.trace.format == "table" and not 0 <= (row.channel or 0) < topology.channels:
                raise self._error(
                    row,
                    f"there is no channel {row.channel}; with network.channels = {topology.channels} "
                    f"they are numbered 0 to {topology.channels - 1}",
                )

    def warnings(self) -> list[str]:
        scenario, warnings = self._scenario, list(self.trace.warnings if self.trace else ())
        own, count = self.trace.channels if self.trace else (), scenario.network.channels
        if self.trace and self.trace.format == "k7" and len(own) not in (0, count):
            outcome = (
                f"only {listed(own[:count])} are played" if len(own) > count else "they are used in turn"
            )
            warnings.append(
                f"{scenario.dynamics.link_trace} has {counted(len(own), 'channel')} and network.channels "
                f"is {count}, so {outcome}"
            )
        if scenario.run.duration_ms is None and self._length_ms > scenario.run.max_ms:
            warnings.append(
                f"the files of [dynamics] last {self._length_ms:,.0f} ms, and run.max_ms ends the run before "
                "that; set run.duration_ms or dynamics.speedup"
            )
        return warnings

    @property
    def _length_ms(self) -> float:
        seconds = max((each.seconds for each in (self.trace, self.movement) if each), default=0.0)
        return round(1000 * seconds / self._scenario.dynamics.speedup, 6)

    def _check_trace_nodes(self, trace: LinkTrace) -> None:
        ids = dict.fromkeys(node.id for node in self._scenario.nodes)
        for ends, row in trace.pairs.items():
            for node in ends:
                if node not in ids:
                    raise self._error(row, f"unknown node {shown(node)}; {suggest(node, ids)}")

    def _check_moving_nodes(self, movement: Movement) -> None:
        count = len(self._scenario.nodes)
        for node, line in movement.lines.items():
            if node >= count:
                raise InputError(
                    f"{self._scenario.dynamics.movement}, line {line}: there is no node {node}; the "
                    f"scenario's nodes are numbered 0 to {count - 1}, so add nodes or remove those lines"
                )

    def _error(self, row: Reading, problem: str) -> InputError:
        return InputError(f"{self._scenario.dynamics.link_trace}, line {row.line}: {problem}")
