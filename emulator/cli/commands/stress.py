"""`fairmesh stress`."""

from pathlib import Path
from typing import Annotated

import typer

from emulator.cli.common import ForceOption, JsonOption, print_json, progress_bar, say


def command(
    seeds: Annotated[int, typer.Option(min=1, max=10**6, help="How many seeds to try.")] = 20,
    first: Annotated[int, typer.Option(min=0, max=2**62, help="The first seed.")] = 1,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, help="Processes; one a core by default.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="SCENARIO.toml", help="Only write the first seed's scenarios.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Test fairmesh itself under random faults and change. Exit status 1 if a seed fails."""
    from concurrent.futures import ProcessPoolExecutor

    import scenarios
    from emulator.stress import draw_changing, draw_scenario, trial

    if save:
        changing = save.with_name(f"{save.stem}-changing{save.suffix}") if save.name else save
        for scenario, path in ((draw_scenario(first), save), (draw_changing(first), changing)):
            if scenario:
                scenarios.save(scenario, path, force)
                say(f"Wrote {path}; run it with `fairmesh run {path} --seed {first}`.")
        return
    tried = range(first, first + seeds)
    failures: dict[int, str] = {}
    with ProcessPoolExecutor(workers) as pool, progress_bar() as progress:
        for done, (seed, fault) in enumerate(zip(tried, pool.map(trial, tried), strict=True), 1):
            progress(f"seed {seed}, {len(failures)} failed", done, seeds)
            if fault:
                failures[seed] = fault
                if not as_json:
                    say(f"seed {seed}: {fault}\n  repeat it with `fairmesh stress --first {seed} --seeds 1`")
    if as_json:
        print_json({"seeds": seeds, "first": first, "failures": failures})
    else:
        say(f"{seeds - len(failures)} of {seeds} seeds passed.")
    raise typer.Exit(1 if failures else 0)
