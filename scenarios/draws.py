"""Seeded draws that no release of Python or NumPy changes."""

import math
import random
from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")

#: The paper's ranges of the QoS factor α.
HIGH_PRIORITY = (0.6, 0.8)
LOW_PRIORITY = (0.1, 0.3)


class Draws:
    """One stream for a seed and a purpose. It rests on `random()`, the one method that Python keeps fixed."""

    def __init__(self, seed: int, purpose: str) -> None:
        self._unit = random.Random(f"{purpose}:{seed}").random

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self._unit()

    def exponential(self, mean: float) -> float:
        return -mean * math.log(1 - self._unit())

    def one_of(self, choices: Sequence[T]) -> T:
        return choices[int(self._unit() * len(choices))]

    def qos(self, service: int) -> float:
        """The first of every four services has high priority, as in the paper's first topology."""
        return round(self.between(*(LOW_PRIORITY if service % 4 else HIGH_PRIORITY)), 3)
