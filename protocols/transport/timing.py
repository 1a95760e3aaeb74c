"""When to repeat a packet that has not been acknowledged."""

from collections import deque
from random import Random

from protocols.agent import MS

#: While no frame is known to have been lost, a packet is repeated only after this long.
FIRST_PATIENCE_NS = 100 * MS
#: Otherwise after the round trip and a random one to two times this long, for its answer to win the air.
#: A second control channel halves the contention, and so this.
ANSWER_NS = 7 * MS
#: The likelier a loss, the sooner a repeat pays, so it shrinks as the delivery ratio cubed, down to this.
LEAST_SHARE = 0.4
#: After this many tries, each wait is so much longer than the last, up to a limit.
QUICK_TRIES, BACKOFF, LONGEST_NS = 4, 1.3, 1000 * MS
#: The sending times of this many frames are kept, to measure round trips by.
KEPT = 1024
#: Repeats must not congest the air. After so many tries, each further one adds so many times a frame's
#: airtime to the mean pause that follows it, up to a limit.
FREE_TRIES, PAUSE_GROWTH, MOST_PAUSE = 3, 2, 20
#: Where the air is hard to win, the answer takes longer: so many times as long as this node's frames wait.
ACCESS_WAITS = 5


class RetransmissionTimer:
    def __init__(self, random: Random, turn_ns: int, channels: int, least_pause: int) -> None:
        #: The shortest time from sending a frame to its acknowledgement; 0 before the first.
        self.round_trip_ns = 0
        #: The mean time that this node's frames wait for the air.
        self.access_ns = 0.0
        self._least_pause = least_pause
        self._random, self._turn_ns = random.random, turn_ns
        self._answer_ns = ANSWER_NS / min(channels, 2)
        self._patience_ns = self._first_patience_ns = max(FIRST_PATIENCE_NS, 8 * turn_ns)
        self._sent_at: deque[int] = deque(maxlen=KEPT)

    def sent(self, now: int, waited_ns: int) -> None:
        self._sent_at.append(now)
        self.access_ns += (waited_ns - self.access_ns) / 8

    def acknowledged(self, now: int, frames_ago: int) -> None:
        if 0 < frames_ago <= len(self._sent_at):
            taken = now - self._sent_at[-frames_ago]
            if taken < self.round_trip_ns or not self.round_trip_ns:
                self.round_trip_ns = taken

    def pause(self, tries: int) -> float:
        """From the start of a frame whose packets have been sent up to so many times, in its airtimes."""
        if tries <= FREE_TRIES and not self._least_pause:
            return 0
        mean = max(self._least_pause, min(PAUSE_GROWTH * (tries - FREE_TRIES), MOST_PAUSE))
        return 1 + 2 * self._random() * mean

    def expired(self) -> None:
        """The patience has run out on a medium that seems to lose nothing, so it may only be slow."""
        self._patience_ns = min(
            2 * self._patience_ns, max(LONGEST_NS, 32 * (self.round_trip_ns + self._turn_ns))
        )

    def excuse(self) -> None:
        """A neighbour has proved dead, so its silence did not show that the medium is slow."""
        self._patience_ns = self._first_patience_ns

    def wait_ns(self, tries: int, lossy: bool, delivery: float) -> int:
        """After a packet's `tries`th sending."""
        if not lossy:
            return self._patience_ns + self.round_trip_ns
        growth = (
            BACKOFF ** min(max(0, tries - QUICK_TRIES), 40) if self.round_trip_ns else 2 ** min(tries, 10)
        )
        usual_ns = self._answer_ns * max(delivery**3, LEAST_SHARE) + ACCESS_WAITS * self.access_ns
        # Where little is lost, a neighbour that does not answer a repeat is most likely waiting for another.
        usual_ns *= 1 + (min(tries, QUICK_TRIES) - 1) * delivery**6
        return self.round_trip_ns + round(min(usual_ns * growth, LONGEST_NS) * (1 + self._random()))
