"""What every table of a scenario file is made of."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Probability = Annotated[float, Meta(ge=0, le=1)]
Positive = Annotated[float, Meta(gt=0, le=1e12)]
NonNegative = Annotated[float, Meta(ge=0, le=1e12)]
Delay = Annotated[float, Meta(ge=0, le=1e6)]
Period = Annotated[float, Meta(ge=0.1, le=1e6)]
MeanTime = Annotated[float, Meta(ge=1, le=1e12)]
Speed = Annotated[float, Meta(ge=0.001, le=1e6)]
Count = Annotated[int, Meta(ge=1, le=10**9)]
Radios = Annotated[int, Meta(ge=1, le=16)]
Model = Literal["lemma1", "cliques"]
FloorPolicy = Literal["scale", "error", "ignore", "priority"]


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """An immutable table of a scenario file, in which an unknown key is an error."""
