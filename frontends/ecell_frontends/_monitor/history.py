"""Samples over time, in bounded memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

CAPACITY = 100_000
"""The most samples that are kept."""
RECENT = 40_000
"""How many of the latest samples are never thinned."""
_THINNED = 30_000
_BLOCK = 4096


def extremes(x: Array, y: Array, buckets: int) -> NDArray[np.intp]:
    """Return the positions of the first, least and greatest y in each equal span of ascending x.

    This is M4 (Jugel, Jerzak, Hackenbroich and Markl 2014, PVLDB 7:797) without each span's last
    point, which is next to the following first. No peak is lost.
    """
    if len(x) <= 3 * buckets:
        return np.arange(len(x))
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], buckets, endpoint=False)))
    sizes = np.diff(starts, append=len(x))
    kept = [starts, np.array([len(x) - 1])]
    for best in (np.fmin, np.fmax):
        hits = np.flatnonzero(y == np.repeat(best.reduceat(y, starts), sizes))
        kept.append(np.append(hits, 0)[np.searchsorted(hits, starts)])
    return np.unique(np.concatenate(kept))


@dataclass(frozen=True)
class History:
    """An immutable table, so that the page and the undo list can share it with the run.

    Each block has a row for time and one for each name. What is kept are whole samples.
    """

    names: tuple[str, ...] = ()
    blocks: tuple[Array, ...] = ()

    def __len__(self) -> int:
        return sum(block.shape[1] for block in self.blocks)

    def extended(self, time: Array | Sequence[float], values: Array | Sequence[float]) -> History:
        """Add samples, whose `values` have the shape (times, names)."""
        if len(time) == 0:
            return self
        block = np.empty((1 + len(self.names), len(time)))
        block[0], block[1:] = time, np.reshape(values, (len(time), len(self.names))).T
        blocks = (*self.blocks, block)
        if self.blocks and self.blocks[-1].shape[1] < _BLOCK:
            blocks = (*blocks[:-2], np.hstack(blocks[-2:]))
        longer = replace(self, blocks=blocks)
        return longer if len(longer) <= CAPACITY else longer._thinned()

    def _thinned(self) -> History:
        table = self.table()
        old, recent = table[:, :-RECENT], table[:, -RECENT:]
        buckets = max(1, min(2000, _THINNED // (2 * len(self.names) + 1)))
        is_kept = np.zeros(old.shape[1], dtype=bool)
        for column in old[1:]:
            is_kept[extremes(old[0], column, buckets)] = True
        return replace(self, blocks=(old.compress(is_kept, axis=1), recent.copy()))

    def with_names(self, names: Sequence[str]) -> History:
        """Keep or add these columns. A new one is NaN so far."""
        if tuple(names) == self.names:
            return self
        old = self.table()
        table = np.full((1 + len(names), old.shape[1]), np.nan)
        table[0] = old[0]
        for row, name in enumerate(names, 1):
            if name in self.names:
                table[row] = old[1 + self.names.index(name)]
        return History(tuple(names), (table,) if table.size else ())

    def table(self, start: float = -np.inf, end: float = np.inf) -> Array:
        """Return the samples between two times, and the next one on either side."""
        if not self.blocks:
            return np.empty((1 + len(self.names), 0))
        first = sum(bool(block[0, 0] < start) for block in self.blocks[1:])
        table = np.hstack(self.blocks[first:]) if self.blocks[first + 1 :] else self.blocks[first]
        low, high = np.searchsorted(table[0], start), np.searchsorted(table[0], end, "right")
        return table[:, max(int(low) - 1, 0) : high + 1]
