"""`fairmesh run`."""

from pathlib import Path
from typing import Annotated

import typer

from emulator.cli.common import ForceOption, JsonOption, ScenarioArgument, SeedOption, SetOption, print_json, progress_bar, warn


def command(
    scenario: ScenarioArgument = "default",
    seed: SeedOption = 1,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    from emulator import load, run

    print_json(run(load(scenario, overrides or ()), seed))
