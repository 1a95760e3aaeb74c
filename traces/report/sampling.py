"""An even sample of a stream whose length is not known in advance."""

from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")


class _Entry(NamedTuple, Generic[T]):
    place: int
    weight: int
    score: float
    item: T


class Sample(Generic[T]):
    """Keeps the first item, the last, and one of each `stride` in a row: the earliest with the top score.

    The stride doubles whenever the weights of what is kept add up to more than the budget.
    """

    def __init__(self, budget: int) -> None:
        self.seen = 0
        self.stride = 1
        self._budget = budget
        self._weight = 0
        self._kept: list[_Entry[T]] = []
        self._ends: list[_Entry[T]] = []

    def add(self, item: T, weight: int = 1, score: float = 0.0) -> None:
        entry = _Entry(self.seen, weight, score, item)
        self.seen += 1
        self._ends = [*self._ends[:1], entry]
        self._offer(entry)
        while self._weight > self._budget and len(self._kept) > 1:
            entries, self._kept, self._weight = self._kept, [], 0
            self.stride *= 2
            for each in entries:
                self._offer(each)

    def items(self) -> list[T]:
        by_place = {entry.place: entry.item for entry in (*self._kept, *self._ends)}
        return [by_place[place] for place in sorted(by_place)]

    def _offer(self, entry: _Entry[T]) -> None:
        if self._kept and self._kept[-1].place // self.stride == entry.place // self.stride:
            if entry.score <= self._kept[-1].score:
                return
            self._weight -= self._kept.pop().weight
        self._kept.append(entry)
        self._weight += entry.weight
