"""Sharing an interval's work as it goes, so that the slowest thread does not set the pace.

Each shard is cut into pieces. A thread takes its own from the front, since its table knows their
polymers, and then steals the others' from the back. No result depends on who runs what.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from counters.engine.systems import Systems
from counters.simulation.population import cut, join

_MOST_PIECES = 8  # of a shard
_EVENTS_A_PIECE, _EVENTS_A_MOLECULE = 500_000, 100  # that repay cutting it out and putting it back


class Pieces:
    """`done` takes each piece as it ends up, by shard and place."""

    def __init__(self, shards: Sequence[Systems], work: float, grain: int) -> None:
        """`work` estimates all their events. A piece has a multiple of `grain` systems."""
        molecules = sum(len(shard.kinds) for shard in shards)
        worth = len(shards) > 1 and work >= _EVENTS_A_MOLECULE * molecules
        parts = int(min(work / len(shards) / _EVENTS_A_PIECE, _MOST_PIECES)) if worth else 1
        self.done: list[list[Systems]] = []
        self._queues: list[deque[tuple[int, Systems]]] = []
        for shard in shards:
            count = len(shard.clocks)
            size = -(-count // (grain * max(parts, 1))) * grain
            pieces = cut(shard, [*range(0, count, size), count]) if size < count else [shard]
            self.done.append(pieces)
            self._queues.append(deque(enumerate(pieces)))

    def taken_by(self, thread: int) -> Iterator[tuple[int, int, Systems]]:
        """(shard, place, piece). A shard in one piece is left to its own thread."""
        count = len(self._queues)
        for shard in ((thread + step) % count for step in range(count)):
            queue = self._queues[shard]
            with suppress(IndexError):
                while shard == thread or len(self.done[shard]) > 1:
                    yield shard, *(queue.popleft() if shard == thread else queue.pop())

    def shards(self) -> list[Systems]:
        return list(map(_put_together, self.done))


def _put_together(pieces: list[Systems]) -> Systems:
    """Pieces that ran on one table go on numbering their polymers as it does."""
    if len(pieces) == 1:
        return pieces[0]
    if any(each.codes is not pieces[0].codes for each in pieces):
        return join(pieces)
    sizes = np.concatenate([[0], *(np.diff(each.bounds) for each in pieces)])
    joined = {
        name: np.concatenate([getattr(each, name) for each in pieces])
        for name in ("kinds", "species", "streams", "clocks")
    }
    starts = max((each.starts for each in pieces), key=len)
    return pieces[0]._replace(starts=starts, bounds=sizes.cumsum(), **joined)
