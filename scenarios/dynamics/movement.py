"""Reads movement files, in ns-2's format and in BonnMotion's, into one path for each node."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

from scenarios import limits
from scenarios.collector import rare_collections
from scenarios.errors import InputError
from scenarios.files.text import located, unpacked_text
from scenarios.files.wording import shown

#: The bound of every time, coordinate and speed.
LARGEST = 1e9

_COMMAND = re.compile(
    r'(?:\$ns_?\s+at\s+(?P<time>\S+)\s+["{]\s*\\?)?\$node_\((?P<node>\d{1,9})\)\s+'
    r'(?:set\s+(?P<axis>[XYZ])_|setdest)\s+(?P<numbers>[^"}]*)(?(time)["}])',
    re.IGNORECASE,
)
#: ns-2's `setdest` tool also writes hop counts for its routing oracle. They say nothing about movement.
_ORACLE = re.compile(r'(?:\$ns_?\s+at\s+\S+\s+"\s*)?\$god_\s+set-dist[\d\s]+"?|set\s+god_\s.*')


class Waypoint(NamedTuple):
    """A node goes straight from each waypoint to the next. Two at the same time are a jump."""

    time_s: float
    x: float
    y: float


class Movement(NamedTuple):
    format: Literal["ns-2", "bonnmotion"]
    #: By node number, for the nodes that the file names. Each path begins at time 0.
    paths: dict[int, list[Waypoint]]
    #: The first line that names each node.
    lines: dict[int, int]

    @property
    def seconds(self) -> float:
        return max(path[-1].time_s for path in self.paths.values())


class _Command(NamedTuple):
    time_s: float
    #: 0, 1 or 2 for `set X_`, `Y_` or `Z_`; None for `setdest`.
    axis: int | None
    numbers: list[float]


def movement_format(text: str) -> Literal["ns-2", "bonnmotion"] | None:
    """The format that the start of a text looks like, if any."""
    if "$node_(" in text[:100_000].lower():
        return "ns-2"
    words = next((line for _, line in _lines(text[:10_000])), "").split()[:3]
    return "bonnmotion" if len(words) == 3 and all(re.fullmatch(r"[\d.eE+-]+", w) for w in words) else None


@lru_cache(maxsize=2)
@rare_collections()
def read_movement(
    data: bytes, where: str, params: bytes = b"", starts: tuple[tuple[float, float], ...] = ()
) -> Movement:
    """The paths in a file's bytes, which may be gzipped. Heights are dropped.

    `params` is BonnMotion's `.params` file, which alone tells whether a waypoint has a fourth number.
    A node that an ns-2 file does not place begins at its entry in `starts`, or else at (0, 0).
    """
    with located(where):
        text = unpacked_text(data, warn=lambda _: None)  # Only comments can hold more than ASCII.
        limits.require_at_most(text.count("\n"), limits.MAX_ITEMS, "lines", "use a shorter movement")
        if movement_format(text) == "ns-2":
            movement = _read_ns2(text, starts)
        else:
            four = re.search(rb"^\s*(J\s*=\s*3D|model\s*=\s*DisasterArea)", params, re.MULTILINE)
            movement = _read_bonnmotion(text, 4 if four else 3)
        if not movement.paths:
            raise InputError("the file has no node's movement in it")
    return movement


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if content := line.partition("#")[0].strip().rstrip("; \t"):
            yield number, content


def _numbers(words: list[str], line: int) -> list[float]:
    numbers = []
    for word in words:
        try:
            numbers.append(float(word))
        except ValueError:
            hint = "write it with a decimal point" if re.fullmatch(r"-?\d+,\d+", word) else _EXPECTED
            raise InputError(f"line {line}: {shown(word)} is not a number; {hint}") from None
        if not abs(numbers[-1]) <= LARGEST:
            raise InputError(f"line {line}: {shown(word)} is not between -{LARGEST:g} and {LARGEST:g}")
    return numbers


_EXPECTED = "a movement file has ns-2's commands, or BonnMotion's line of 'time x y' waypoints for each node"


def _read_bonnmotion(text: str, width: int) -> Movement:
    spaces = text.count(" ") + text.count("\t")
    limits.require_at_most(spaces / width, limits.MAX_ITEMS, "waypoints", "use a shorter movement")
    movement = Movement("bonnmotion", {}, {})
    for node, (line, content) in enumerate(_lines(text)):
        numbers = _numbers(content.split(), line)
        times = numbers[::width]
        if len(numbers) % width or times != sorted(times) or times[0] < 0:
            raise InputError(
                f"line {line}: its {len(numbers):,} numbers are not waypoints of {width} numbers each, with "
                "times that rise from 0 or later; a 3D or DisasterArea movement needs its .params file "
                "beside it"
            )
        path = list(map(Waypoint, times, numbers[1::width], numbers[2::width]))
        movement.paths[node], movement.lines[node] = [path[0]._replace(time_s=0.0), *path], line
    return movement


def _read_ns2(text: str, starts: tuple[tuple[float, float], ...]) -> Movement:
    """Initial positions count wherever they stand, and each node's commands are put in the order of time."""
    movement = Movement("ns-2", {}, {})
    placed: defaultdict[int, dict[int, float]] = defaultdict(dict)
    commands: defaultdict[int, list[_Command]] = defaultdict(list)
    has_heights = re.search(r"set\s+Z_", text, re.IGNORECASE) is not None
    for line, content in _lines(text):
        if not _ORACLE.fullmatch(content):
            node, timed, command = _command(content, line, has_heights)
            movement.lines.setdefault(node, line)
            if timed or command.axis is None:
                commands[node].append(command)
            else:
                placed[node][command.axis] = command.numbers[0]
    for node in sorted(movement.lines):
        usual = (*starts[node], 0.0) if node < len(starts) else (0.0, 0.0, 0.0)
        start = [placed[node].get(axis, usual[axis]) for axis in range(3)]
        movement.paths[node] = _follow(start, sorted(commands[node], key=lambda command: command.time_s))
    return movement


def _command(content: str, line: int, has_heights: bool) -> tuple[int, bool, _Command]:
    """The node, whether the command has a time, and the command."""
    if not (parts := _COMMAND.fullmatch(content)):
        raise InputError(
            f"line {line}: cannot read {shown(content)}; write '$node_(0) set X_ 120', or "
            "'$ns_ at 2 \"$node_(0) setdest 300 80 1.5\"', or put a # before the line"
        )
    time_s, *numbers = _numbers([parts["time"] or "0", *parts["numbers"].split()], line)
    if len(numbers) not in ((1,) if parts["axis"] else (3, 3 + has_heights)):
        raise InputError(
            f"line {line}: {shown(parts['numbers'].strip())} does not fit the command; set takes one number, "
            "and setdest x, y and a speed, or x, y, z and a speed in a file that also sets Z_"
        )
    if time_s < 0 or (not parts["axis"] and numbers[-1] < 0):
        raise InputError(f"line {line}: the time or the speed is negative, in {shown(content)}")
    axis = "XYZ".index(parts["axis"].upper()) if parts["axis"] else None
    return int(parts["node"]), bool(parts["time"]), _Command(time_s, axis, numbers)


def _follow(start: list[float], commands: list[_Command]) -> list[Waypoint]:
    """Each command ends the leg before it at the point that the node has reached."""
    path = [Waypoint(0.0, *start[:2])]
    here, target, left_s, arrives_s = start, start, 0.0, 0.0

    def reach(time_s: float, at: list[float]) -> None:
        if path[-1] != (waypoint := Waypoint(time_s, *at[:2])):
            path.append(waypoint)

    for time_s, axis, numbers in commands:
        if arrives_s <= time_s:
            reach(arrives_s, here := target)
        else:
            part = (time_s - left_s) / (arrives_s - left_s)
            here = [a + part * (b - a) for a, b in zip(here, target, strict=True)]
        reach(time_s, here)
        target, left_s, arrives_s = here, time_s, time_s
        if axis is not None:
            target = [*here[:axis], numbers[0], *here[axis + 1 :]]
        elif numbers[-1]:
            target = [*numbers[:-1], here[2]][:3]
            arrives_s += min(math.dist(here, target) / numbers[-1], 1e18)
    reach(arrives_s, target)
    return path
