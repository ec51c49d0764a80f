"""Zoom levels: a chunk's Ψ or spectra reduced to display rows, and averaged over 1, 4, 16 … epochs."""

import numpy as np
from scipy import sparse

from psiviewer._types import Array

FACTOR = 4
_RESOLUTION = 100  # a display row spans at most 1% of its delay or frequency


class Rows:
    """Display rows over evenly spaced elements. The first 200 keep every element."""

    def __init__(self, count: int, step: float, centred: bool) -> None:
        bounds = [0]
        while bounds[-1] < count:
            bounds.append(min(count, bounds[-1] + max(1, bounds[-1] // _RESOLUTION)))
        self.bounds = np.array(bounds)
        self.widths = np.diff(self.bounds)
        self.step = step
        # Ψ[k] is the slope from delay k to k + 1; a frequency bin lies around its frequency.
        self.edges = (self.bounds - 0.5 * centred) * step
        self.centres = (self.bounds[:-1] + (self.widths - 1) / 2) * step
        weights = np.repeat(1 / self.widths, self.widths).astype(np.float32)
        self._averaging = sparse.csr_array((weights, np.arange(count), self.bounds), shape=(len(self), count))

    def __len__(self) -> int:
        return len(self.widths)

    def reduce(self, values: Array) -> Array:
        """From epochs × elements to rows × epochs."""
        return np.asarray(self._averaging @ values.T)

    def resampling(self, edges: Array) -> sparse.csr_array:
        """The matrix that averages these rows into the bands between `edges`."""
        inside = np.clip(edges, self.edges[0], self.edges[-1])
        cuts = np.union1d(inside, self.edges[(self.edges > inside[0]) & (self.edges < inside[-1])])
        band = np.searchsorted(inside, cuts[:-1], "right") - 1
        row = np.searchsorted(self.edges, cuts[:-1], "right") - 1
        weights = (np.diff(cuts) / np.diff(inside)[band]).astype(np.float32)
        return sparse.csr_array((weights, (band, row)), shape=(len(edges) - 1, len(self)))


def levels_up_to(top: int) -> list[int]:
    return [FACTOR**power for power in range(12) if FACTOR**power <= top]


def pyramid(tile: Array, top: int) -> dict[int, Array]:
    """Means over the epochs that are not missing, for each level up to `top`."""
    present = np.isfinite(tile[0])
    levels = {1: tile}
    sums, counts = np.where(present, tile, 0), present.astype(np.float32)
    for level in levels_up_to(top)[1:]:
        if spare := -len(counts) % FACTOR:
            sums, counts = np.pad(sums, ((0, 0), (0, spare))), np.pad(counts, (0, spare))
        sums, counts = (sum(values[..., i::FACTOR] for i in range(FACTOR)) for values in (sums, counts))  # type: ignore[assignment]
        levels[level] = sums / np.where(counts > 0, counts, np.nan)
    return levels


def extremes(values: Array, size: int) -> tuple[Array, Array, Array]:
    """The edges, minima and maxima of consecutive groups of `size` values. NaN is passed over."""
    edges = np.r_[np.arange(0, len(values), size), len(values)]
    if size == 1:
        return edges, values, values
    return edges, np.fmin.reduceat(values, edges[:-1]), np.fmax.reduceat(values, edges[:-1])
