"""`fairmesh threshold`."""

import sys
from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer

from emulator.cli.common import JsonOption, SetOption, print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from emulator.sweeps.bisection import Probe, Threshold

_MOST_WARNINGS = 3


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="A scenario file, a bundled name, or 'generated' for a random network for each seed.",
        ),
    ],
    find: Annotated[
        str, typer.Option(metavar="TABLE.KEY=LOW:HIGH", help="The setting, and the range to search.")
    ],
    seeds: Annotated[int, typer.Option(metavar="N", help="Seeds 1 to N must all converge.")] = 3,
    overrides: SetOption = None,
    protocol: Annotated[
        str | None, typer.Option(metavar="NAME", help="A built-in protocol, or module:Class for your own.")
    ] = None,
    precision: Annotated[
        float | None,
        typer.Option(metavar="GAP", help="Stop once the threshold is known to this gap; by default, to 2%."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes; one for each core by default.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the value of a setting, such as the delay, at which a protocol stops converging."""
    from emulator.sweeps import threshold

    def show(probe: "Probe") -> None:
        verdict = "converges" if probe.converges else "fails"
        print(f"at {_number(probe.value)}: {verdict} ({_trends(probe)})", file=sys.stderr, flush=True)

    with progress_bar() as progress:
        found = threshold(
            source,
            find,
            seeds=seeds,
            overrides=overrides or (),
            protocol=protocol,
            precision=precision,
            workers=workers,
            progress=progress,
            on_probe=show,
        )
    for warning in found.warnings[:_MOST_WARNINGS]:
        warn(warning)
    if as_json:
        return print_json(found)
    probes = sorted(found.probes, key=lambda probe: probe.value)
    rows = ([_number(probe.value), _trends(probe), f"{max(probe.errors):.2%}"] for probe in probes)
    print_table([found.key, "runs", "worst last error"], rows, 2)
    say(f"\n{_verdict(found)}")
    if any(probe.value == found.converges_at and "converging" in probe.trends for probe in probes):
        say(
            "Some runs there were still converging when they ended; a higher run.max_rounds makes that surer."
        )


def _verdict(found: "Threshold") -> str:
    good, bad, key = found.converges_at, found.fails_at, found.key
    if bad is None:
        return f"It converges at both ends of the range. Try a range of {key} that reaches further."
    if good is None:
        return f"It fails at both ends of the range. Start the range at a value of {key} that converges."
    side = "up to" if good < bad else "down to"
    return f"It converges {side} {key} = {_number(good)}, and fails at {_number(bad)}."


def _trends(probe: "Probe") -> str:
    return ", ".join(f"{count} {trend}" for trend, count in Counter(probe.trends).items())


def _number(value: float) -> str:
    return f"{value:.12g}"
