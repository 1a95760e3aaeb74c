"""Reliable flooding of each node's latest record.

A new record is passed on once. Every message carries a digest of the sender's records; where two
neighbours' digests stay apart, a summary shows what is missing, and that is sent again.
"""

from collections.abc import Iterator
from hashlib import blake2b

from protocols.agent import MS, Effect, Send
from protocols.alarm import Alarm
from protocols.membership.messages import Record, Records, Summary

#: New records wait this long, so that those which arrive together leave together.
BATCH_NS = MS
#: The pause between summaries doubles while nothing changes, up to this many times its first length.
MOST_BACKOFF = 8


def digest_of(record: Record) -> int:
    return int.from_bytes(blake2b(b"%d %d" % (record.origin, record.version), digest_size=4).digest())


class Bulletin:
    def __init__(self, pause_ns: int) -> None:
        self.records: dict[int, Record] = {}
        #: Equal at two nodes when they hold the same records, and 0 with none.
        self.digest = 0
        self._pause_ns = pause_ns
        self._alarm = Alarm("flood")
        #: The records to pass on, and whether each has been sent before.
        self._unsent: dict[int, bool] = {}
        self._sent_at: dict[int, int] = {}
        self._backoff = 1
        self._next_summary = 0

    def digest_without(self, origin: int) -> int:
        return self.digest ^ (digest_of(self.records[origin]) if origin in self.records else 0)

    def post(self, now: int, record: Record) -> Iterator[Effect]:
        """Keep a record and pass it on, if it is news."""
        known = self.records.get(record.origin)
        if known and known.version >= record.version:
            return
        self.digest = self.digest_without(record.origin) ^ digest_of(record)
        self.records[record.origin] = record
        self._unsent[record.origin] = False
        self._backoff, self._next_summary = 1, now + self._pause_ns
        yield from self._alarm.by(now, now + BATCH_NS)

    def differs(self, now: int) -> Iterator[Effect]:
        """A neighbour's digest is not ours."""
        if now >= self._next_summary:
            self._next_summary = now + self._backoff * self._pause_ns
            self._backoff = min(2 * self._backoff, MOST_BACKOFF)
            versions = tuple((origin, record.version) for origin, record in self.records.items())
            yield Send(Summary(self.digest, versions), "summary", key="summary")

    def answer(self, now: int, summary: Summary) -> Iterator[Effect]:
        theirs = dict(summary.versions)
        for origin, record in self.records.items():
            if (
                theirs.get(origin, -1) < record.version
                and now - self._sent_at.get(origin, 0) >= self._pause_ns
            ):
                self._unsent.setdefault(origin, True)
        if self._unsent:
            yield from self._alarm.by(now, now + BATCH_NS)

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        if self._alarm.rings(now, name):
            unsent, self._unsent = self._unsent, {}
            self._sent_at.update(dict.fromkeys(unsent, now))
            records = Records(self.digest, tuple(self.records[origin] for origin in unsent))
            yield Send(records, "records", repeat=all(unsent.values()))
