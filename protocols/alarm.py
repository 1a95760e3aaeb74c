"""A timer that an agent can bring forward or cancel, on top of `Wake`, which cannot be withdrawn."""

from collections.abc import Iterator

from protocols.agent import Wake


class Alarm:
    def __init__(self, name: str) -> None:
        self.name = name
        self._due: int | None = None

    def by(self, now: int, due: int) -> Iterator[Wake]:
        """Make sure that it rings at `due`, or sooner."""
        due = max(due, now)
        if self._due is None or due < self._due:
            self._due = due
            yield Wake(due - now, self.name)

    def cancel(self) -> None:
        self._due = None

    def rings(self, now: int, name: str) -> bool:
        """Whether the alarm is due at this wake-up. It rings once, however late the wake-up comes."""
        if name != self.name or self._due is None or now < self._due:
            return False
        self._due = None
        return True
