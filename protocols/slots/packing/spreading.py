"""The order of a frame's slots. Packets wait least when each link's slots come at even intervals."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np
from scipy import sparse

Use = TypeVar("Use", bound=Hashable)

#: Slots × uses in the distinct slots, past which the quicker and rougher order is taken.
MOST_WORK = 2 * 10**8


def spread(slots: Sequence[tuple[Use, ...]], hop_of: dict[Use, int]) -> list[tuple[Use, ...]]:
    """The same slots, each next one being that whose hops are furthest behind an even pace."""
    counts = Counter(slots)
    kinds = list(counts)
    cells = [(row, hop_of[use]) for row, kind in enumerate(kinds) for use in kind]
    if not cells or len(slots) * (len(cells) + 10_000) > MOST_WORK:
        return _scattered([kind for kind in kinds for _ in range(counts[kind])])
    serves = sparse.csr_array(
        (np.ones(len(cells), dtype=np.int64), tuple(zip(*cells, strict=True))),
        shape=(len(kinds), max(hop_of.values()) + 1),
    )
    left = np.array([counts[kind] for kind in kinds])
    interval = (len(slots) << 10) // np.maximum(1, left @ serves)
    due = interval // 2
    order = []
    for place in range(len(slots)):
        late = (place << 10) - due
        merit = np.where(left > 0, serves @ late, np.iinfo(np.int64).min)
        best = int(merit.argmax())
        left[best] -= 1
        hops = serves.indices[serves.indptr[best] : serves.indptr[best + 1]]
        due[hops] += interval[hops]
        order.append(kinds[best])
    return order


def _scattered(slots: list[tuple[Use, ...]]) -> list[tuple[Use, ...]]:
    """An order in which any run of consecutive slots is evenly spread: by their numbers' bits reversed."""
    width = len(slots).bit_length()
    return [slots[n] for n in sorted(range(len(slots)), key=lambda n: f"{n:0{width}b}"[::-1])]
