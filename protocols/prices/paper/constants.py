"""The constants of `paper`, and its two presets."""

from typing import NamedTuple

from scenarios.settings import ProtocolSettings


class Constants(NamedTuple):
    #: The weight of the proximal term in program (4).
    c: float
    d: float
    a: float
    b: float
    #: Rounds in an outer iteration, and outer iterations in a run (None: until it settles).
    inner: int
    outer: int | None
    reset_prices: bool

    @classmethod
    def of(cls, settings: ProtocolSettings) -> "Constants":
        constants = PRESETS[settings.preset]
        if settings.beta is not None:
            constants = constants._replace(d=settings.beta, a=1.0, b=0.0)
        given = {name: getattr(settings, name) for name in cls._fields}
        return constants._replace(**{name: value for name, value in given.items() if value is not None})

    def step(self, inner_round: int) -> float:
        """β = d / (a + b·t'), with t' counted from 1."""
        return self.d / (self.a + self.b * inner_round)


PRESETS = {
    "printed": Constants(c=1.0, d=0.2, a=10.0, b=0.5, inner=100, outer=10, reset_prices=True),
    "steady": Constants(c=3.0, d=0.02, a=1.0, b=0.0, inner=3, outer=None, reset_prices=False),
}
