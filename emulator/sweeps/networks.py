"""Where a sweep's scenarios come from: a file, a bundled name, a `Scenario`, or a draw for each seed."""

import os
from contextlib import suppress
from functools import lru_cache
from inspect import signature
from pathlib import Path

import scenarios
from scenarios import InputError, Scenario
from scenarios.files.load import source_text
from scenarios.files.text import located
from scenarios.files.wording import suggest

GENERATED = "generated"
#: The keys that start with this are options of `scenarios.generate`.
GENERATE = "generate."

Origin = str | Path | Scenario
Settings = dict[str, object]


class Template:
    """What makes a scenario for each point. Each file is read once."""

    def __init__(self, origin: Origin) -> None:
        self.origin, self.generated = origin, origin == GENERATED and not os.path.isfile(GENERATED)
        self._text = "" if self.generated or isinstance(origin, Scenario) else source_text(origin)
        self._files: dict[str, bytes] = {}
        self._generate = lru_cache(maxsize=32)(scenarios.generate)

    def scenario(self, settings: Settings, seed: int) -> Scenario:
        """All the settings are applied at once, so that a key which a file states wins over a profile."""
        overrides = {key: value for key, value in settings.items() if not key.startswith(GENERATE)}
        base = self.draw(settings, seed) if self.generated else self.origin
        if isinstance(base, Scenario):
            return scenarios.override(base, overrides)
        loaded = scenarios.loads(
            self._text, overrides, str(base), folder=Path(base).parent, files=self._files
        )
        self._files |= loaded.files
        return loaded

    def draw(self, settings: Settings, seed: int) -> Scenario:
        options = {key: generate_option(key, v) for key, v in settings.items() if key.startswith(GENERATE)}
        given = {key.removeprefix(GENERATE): value for key, value in options.items() if value is not None}
        with located(GENERATED):
            return self._generate(**{"seed": seed, **given})

    def sample(self, settings: Settings, seed: int) -> Scenario:
        """With these settings, unless they make sense only together with others."""
        try:
            return self.scenario(settings, seed)
        except InputError:
            with suppress(InputError):
                return self.draw(settings, seed) if self.generated else self.scenario({}, seed)
            raise


def generate_option(key: str, value: object) -> int | None:
    known = [GENERATE + name for name in signature(scenarios.generate).parameters]
    if key not in known:
        raise InputError(f"unknown key {key!r}; {suggest(key, known)}")
    if str(value).lower() == "none":
        return None
    if not str(value).isdecimal() or len(str(value)) > 18:
        raise InputError(f"{key} must be a whole number, not {value!r:.40}")
    return int(str(value))
