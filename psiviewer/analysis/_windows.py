"""Cutting a channel into analysis windows, mirrored at its ends and at gaps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from psiviewer._types import Array
from psiviewer.analysis._settings import Grid
from psiviewer.recording._channels import Channel

_BATCH_SAMPLES = 720_000  # keeps a batch's arrays in the processor's cache


@dataclass(frozen=True)
class Windows:
    """Consecutive windows, as blocks with their own means removed.

    With `halves`, window i is blocks i and i + 1; otherwise it is block i. Each block is centred alone,
    so a result never depends on which other windows share its batch.
    """

    padded: Array  # blocks × (context + samples + context)
    context: int
    means: Array
    halves: bool
    valid: Array  # per window: every sample is finite

    @property
    def blocks(self) -> Array:
        return self.padded[:, self.context : self.padded.shape[1] - self.context]


def make_windows(rows: Array, context: int = 0, halves: bool = False, dtype: type = np.float32) -> Windows:
    """Centre `rows`, each of which has `context` extra samples on both sides."""
    with np.errstate(invalid="ignore", over="ignore"):
        inner = rows[:, context : rows.shape[1] - context]
        level = np.einsum("ij->i", inner) / inner.shape[1]  # three times as quick as `mean`
        padded: Array = np.empty(rows.shape, dtype)
        np.subtract(rows, level[:, None], out=padded, casting="same_kind")
    finite = np.isfinite(level)
    if not finite.all():
        padded[~finite] = 0
    for side in (padded[:, :context], padded[:, padded.shape[1] - context :]):
        side[~np.isfinite(side)] = 0
    means = np.where(finite, level, 0).astype(np.float64)
    return Windows(padded, context, means, halves, finite[:-1] & finite[1:] if halves else finite)


def _read_mirrored(channel: Channel, run: tuple[int, int], start: int, stop: int) -> Array:
    begin, end = run
    if begin <= start and stop <= end:
        return channel.read(start, stop, channel.dtype)
    # The mirror image needs as many samples inside the run as are missing outside it.
    low = max(begin, min(start, 2 * end - stop - 1))
    high = min(end, max(stop, 2 * begin - start + 1))
    before, after = max(0, low - start), max(0, stop - high)
    samples = np.pad(channel.read(low, high, channel.dtype), (before, after), "reflect")
    return samples[start - low + before : stop - low + before]


def samples_for(grid: Grid, first: int, stop: int, context: int) -> tuple[int, int]:
    """All that `cut` may read for epochs [first, stop)."""
    reach = grid.margin + context + 3  # an epoch's length is rounded, and a mirror image leaves out the edge
    return int(grid.starts(first, first + 1)[0]) - reach, int(grid.starts(stop, stop + 1)[0]) + reach


def cut(
    channel: Channel, grid: Grid, first: int, stop: int, context: int, halves: bool
) -> Iterator[tuple[slice, Array, Array]]:
    """Batches of the wholly recorded epochs in [first, stop).

    Yields their place counted from `first`, the rows for `make_windows`, and the epochs' own samples.
    """
    edges = grid.starts(first, stop + 1)
    runs = channel.runs
    inside = np.searchsorted(runs[:, 0], edges[:-1], "right") - 1
    # A multiple of four blocks fills the vector lanes of the transforms.
    batch = max(4, _BATCH_SAMPLES // (grid.epoch if halves else grid.window) // 4 * 4) - halves
    for run in np.unique(inside[inside >= 0]):
        begin, end = runs[run].tolist()
        whole = np.flatnonzero((inside == run) & (edges[1:] <= end) & (edges[:-1] < end))
        for at in range(0, len(whole), batch):
            epochs = whole[at : at + batch]
            offsets = edges[epochs] - edges[epochs[0]]
            start = int(edges[epochs[0]]) - grid.margin - context
            samples = _read_mirrored(
                channel, (begin, end), start, start + int(offsets[-1]) + grid.window + 2 * context
            )
            own = sliding_window_view(samples[grid.margin + context :], grid.epoch)
            if halves:
                rows = sliding_window_view(samples, grid.epoch + 2 * context)[:: grid.epoch]
                own = own[:: grid.epoch][: len(epochs)]
            else:
                rows, own = sliding_window_view(samples, grid.window + 2 * context)[offsets], own[offsets]
            yield slice(epochs[0], epochs[-1] + 1), rows, own
