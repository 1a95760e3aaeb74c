"""Lets a list of objects go into `pandas.DataFrame` with a column for each of their fields."""

from collections.abc import ItemsView, Iterator, KeysView, Mapping, ValuesView
from typing import Any


@Mapping.register
class AsRow:
    """Makes a struct a read-only mapping too. It cannot inherit from `Mapping`, whose metaclass differs."""

    __slots__ = ()

    def as_row(self) -> dict[str, Any]:
        """The cells by the names of their columns."""
        raise NotImplementedError

    def __getitem__(self, column: str) -> Any:
        return self.as_row()[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self.as_row())

    def __len__(self) -> int:
        return len(self.as_row())

    def __bool__(self) -> bool:
        return True

    def get(self, column: str, default: Any = None) -> Any:
        return self.as_row().get(column, default)

    def keys(self) -> KeysView[str]:
        return self.as_row().keys()

    def values(self) -> ValuesView[Any]:
        return self.as_row().values()

    def items(self) -> ItemsView[str, Any]:
        return self.as_row().items()
