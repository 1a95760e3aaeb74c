"""Judges each neighbour by the share of its frames that arrive.

Rounds wait for their slowest link, so a link that is much worse than the node's others is better left out.
Loss that is high on all of them is the medium's, and condemns none.
"""

from collections.abc import Container, Mapping

#: The share that arrives is a running mean over about this many frames.
FRAMES = 32
#: A neighbour becomes poor below the first share of what the best one delivers, and good above the second.
#: Both are low, since hidden senders alone can spoil two thirds of a sound link's frames for a while.
#: The first shrinks with the best one's delivery, since on a crowded air collisions fall unevenly.
POOR_BELOW, GOOD_ABOVE = 0.15, 0.35
#: It must also be this far behind the best, or chance alone would condemn links where all lose nearly all.
LEAST_GAP = 0.3
#: Each time that a poor neighbour proves good, its mean is taken over twice as many frames, up to this many.
MOST_FRAMES = 1024


class LinkQuality:
    def __init__(self) -> None:
        self.poor: set[int] = set()
        self._delivery: dict[int, float] = {}
        self._frames: dict[int, int] = {}
        self._counts: Mapping[int, tuple[int, int]] = {}

    def judge(self, counts: Mapping[int, tuple[int, int]], live: Container[int]) -> bool:
        """Take each neighbour's totals of frames, arrived and lost. True if `poor` has changed."""
        for node, (arrived, lost) in counts.items():
            arrived_before, lost_before = self._counts.get(node, (0, 0))
            if frames := (arrived := arrived - arrived_before) + max(0, lost - lost_before):
                kept = (1 - 1 / self._frames.get(node, FRAMES)) ** frames
                self._delivery[node] = kept * self._delivery.get(node, 1.0) + (1 - kept) * arrived / frames
        self._counts, before = counts, self.poor
        # Every mean starts at 1, so a neighbour sets the standard only once it has sent enough frames.
        seen = (
            mean for node, mean in self._delivery.items() if node in live and sum(counts[node]) > 2 * FRAMES
        )
        best = max(seen, default=0.0)
        self.poor = {
            node
            for node, mean in self._delivery.items()
            if (
                mean <= GOOD_ABOVE * (best or 1)
                if node in before
                else mean < min(POOR_BELOW * best**2, best - LEAST_GAP)
            )
        }
        for node in before - self.poor:
            self._frames[node] = min(2 * self._frames.get(node, FRAMES), MOST_FRAMES)
        return self.poor != before
