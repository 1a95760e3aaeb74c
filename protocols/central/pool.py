"""The columns of a linear program that grows as it is solved."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np
from scipy import sparse

from protocols.central.numerics import Vector

Column = TypeVar("Column", bound=Hashable)


class Pool(Generic[Column]):
    """Columns in the order of their arrival. An idle one is dropped, but only once, so nothing cycles."""

    def __init__(self) -> None:
        #: The columns that the last answer uses, and how much of each.
        self.amounts: dict[Column, float] = {}
        self._idle: dict[Column, int] = {}
        self._lasting: set[Column] = set()

    def __iter__(self) -> Iterator[Column]:
        return iter(self._idle)

    def __len__(self) -> int:
        return len(self._idle)

    def add(self, column: Column, *, lasting: bool = False) -> bool:
        """Whether the column is new."""
        if lasting:
            self._lasting.add(column)
        new = column not in self._idle
        self._idle.setdefault(column, 0)
        return new

    def record(self, amounts: Vector) -> None:
        self.amounts = {c: amount for c, amount in zip(self, amounts.tolist(), strict=True) if amount > 0}

    def restore(self, amounts: dict[Column, float]) -> None:
        self.amounts = amounts
        self._idle.update(dict.fromkeys(amounts, 0))

    def drop_idle(self, steps: int) -> None:
        """Drop the columns that the answers of more than `steps` calls in a row have left unused."""
        for column in list(self):
            self._idle[column] = 0 if column in self.amounts else self._idle[column] + 1
            if self._idle[column] > steps and column not in self._lasting:
                self._lasting.add(column)
                del self._idle[column]


def membership(groups: Sequence[Sequence[int]], width: int) -> sparse.csr_array:
    """A row for each group, with a 1 for each of its members."""
    starts = np.cumsum([0, *map(len, groups)])
    members = np.array([member for group in groups for member in group], dtype=np.intp)
    return sparse.csr_array((np.ones(len(members)), members, starts), shape=(len(groups), width))
