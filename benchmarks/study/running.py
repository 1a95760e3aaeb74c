"""Runs the study's sweeps, and keeps what they gave so that a second call repeats nothing."""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emulator import sweep
from emulator.cli.common import progress_bar
from emulator.sweeps.provenance import digest, installation
from emulator.sweeps.results.rows import Row

Settings = dict[str, Any]

#: No protocol was tuned on the networks from this seed on.
FIRST_SEED = 5001
REALISTIC: Settings = {"run.profile": "realistic"}
#: `tuned` with each way of getting slots.
SCHEDULERS: dict[str, Settings] = {
    "tuned, local": {"tdma.scheduler": "local"},
    "tuned, coordinator": {"tdma.scheduler": "coordinator"},
}


@dataclass
class Study:
    out: Path
    networks: int
    workers: int | None
    scheduler: str | None
    export: Path | None = None

    def seeds(self, fewer: int = 0) -> range:
        """One for each network. An experiment that is dear takes fewer, but at least one."""
        return range(FIRST_SEED, FIRST_SEED + max(self.networks - fewer, 1))

    def rows(self, name: str, origins: Any, settings: Settings, **options: Any) -> list[Row]:
        print(name, file=sys.stderr)
        with progress_bar() as progress:
            return sweep(
                origins,
                self.out / "-".join(name.replace(",", "").split()),
                overrides=settings,
                workers=self.workers,
                scheduler=self.scheduler,
                plots=False,
                progress=progress,
                **{"seeds": self.seeds()} | options,
            ).rows

    def kept(self, function: Callable[..., Row], *arguments: Any) -> Row:
        """A measurement that is no sweep, as a row. It is made anew if its arguments or fairmesh change."""
        path = self.out / function.__name__ / f"{digest(installation(), arguments)}.json"
        if not path.exists():
            print(function.__name__, *arguments, file=sys.stderr)
            text = json.dumps({"status": "finished", "failure": None} | function(*arguments))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
        return json.loads(path.read_text("utf-8"))
