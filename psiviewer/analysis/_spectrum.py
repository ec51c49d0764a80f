"""The multitaper spectrum, after bringing fast channels down to about 500 Hz."""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from psiviewer._types import Array
from psiviewer.analysis._settings import Grid
from psiviewer.analysis._windows import Windows

HALF_BANDWIDTH = 4
TAPERS = 7
_ATTENUATION_DB = 60
_OUTPUTS_PER_PRODUCT = 8


def slepian_tapers(samples: int) -> Array:
    """Unit-energy tapers, as scipy.signal's dpss gives; importing that would add 0.6 s to every launch."""
    from scipy.linalg import eigh_tridiagonal

    i = np.arange(samples)
    diagonal = ((samples - 1) / 2 - i) ** 2 * np.cos(2 * np.pi * HALF_BANDWIDTH / samples)
    wanted = (samples - TAPERS, samples - 1)
    vectors = eigh_tridiagonal(diagonal, i[1:] * (samples - i[1:]) / 2, select="i", select_range=wanted)[1]
    return np.ascontiguousarray(vectors.T[::-1])


class _Decimator:
    """A Kaiser-window low-pass that keeps every `factor`th sample, applied as a banded matrix product."""

    def __init__(self, rate_hz: float, factor: int, pass_hz: float, stop_hz: float) -> None:
        self.factor = factor
        width = 2 * np.pi * (stop_hz - pass_hz) / rate_hz
        self.context = math.ceil((_ATTENUATION_DB - 7.95) / (2.285 * width) / 2)
        lags = np.arange(-self.context, self.context + 1)
        taps = np.sinc((pass_hz + stop_hz) / rate_hz * lags) * np.kaiser(
            len(lags), 0.1102 * (_ATTENUATION_DB - 8.7)
        )
        self._stride = _OUTPUTS_PER_PRODUCT * factor
        self._reach = -(-(self._stride - factor + len(taps)) // self._stride)
        band = np.zeros((self._reach * self._stride, _OUTPUTS_PER_PRODUCT), np.float32)
        for output in range(_OUTPUTS_PER_PRODUCT):
            band[output * factor : output * factor + len(taps), output] = taps / taps.sum()
        self._bands = band.reshape(self._reach, self._stride, -1).transpose(0, 2, 1).reshape(-1, self._stride)

    def apply(self, padded: Array, outputs: int) -> Array:
        count, products = len(padded), -(-outputs // _OUTPUTS_PER_PRODUCT)
        whole, spare = divmod(padded.shape[1], self._stride)
        padded = padded.astype(np.float32, copy=False)
        # Each piece of `stride` samples goes through every part of the band; the parts are then shifted and added.
        parts = np.empty((count, len(self._bands), max(whole + 1, products + self._reach - 1)), np.float32)
        pieces = padded[:, : whole * self._stride].reshape(count, whole, self._stride)
        np.matmul(self._bands, pieces.transpose(0, 2, 1), out=parts[:, :, :whole])
        parts[:, :, whole:] = 0
        parts[:, :, whole : whole + 1] = self._bands[:, :spare] @ padded[:, whole * self._stride :, None]
        shifted = parts.reshape(count, self._reach, _OUTPUTS_PER_PRODUCT, -1)
        out = shifted[:, 0, :, :products].copy()
        for shift in range(1, self._reach):
            out += shifted[:, shift, :, shift : shift + products]
        return out.transpose(0, 2, 1).reshape(count, -1)[:, :outputs]


class Multitaper:
    """One-sided power density of a grid's windows, up to half of `target_hz` and flat to `flat_hz`.

    A fast channel is decimated by a whole factor to `target_hz` or somewhat above. The bins are those
    of the window's length either way.
    """

    def __init__(
        self,
        grid: Grid,
        halves: bool,
        target_hz: float = 500.0,
        flat_hz: float = 200.0,
        stop_hz: float = 250.0,
    ) -> None:
        block = grid.epoch if halves else grid.window
        most = max(1, int(grid.rate_hz / target_hz + 1e-9))
        exact = next(factor for factor in range(most, 0, -1) if block % factor == 0)
        # Halves must decimate exactly to meet again. A whole window may lose a fraction of a sample.
        factor = exact if halves or 2 * exact > most else most
        self._decimator = _Decimator(grid.rate_hz, factor, flat_hz, stop_hz) if factor > 1 else None
        self.context = self._decimator.context if self._decimator else 0
        self._block = round(block / factor)
        self._samples = self._block * (2 if halves else 1)
        self._rate_hz = grid.rate_hz / factor
        self.bin_hz = self._rate_hz / self._samples
        bins = min(self._samples // 2, int(target_hz / 2 / self.bin_hz + 0.1)) + 1
        self.frequency_hz = np.arange(bins) * self.bin_hz

    @cached_property
    def _tapers(self) -> Array:
        return (slepian_tapers(self._samples) * math.sqrt(2 / TAPERS / self._rate_hz)).astype(np.float32)

    def band(self, low_hz: float, high_hz: float) -> slice:
        """The bins inside the limits, both included; a tenth of a bin allows for fractional rates."""
        first = math.ceil(low_hz / self.bin_hz - 0.1)
        return slice(first, min(len(self.frequency_hz), math.floor(high_hz / self.bin_hz + 0.1) + 1))

    def power(self, density: Array) -> Array:
        """The power in bins taken from a density; NaN if there are none."""
        return density.sum(axis=-1) * self.bin_hz if density.shape[-1] else np.full(len(density), np.nan)

    def density(self, windows: Windows, bins: slice | None = None) -> Array:
        bins = bins or slice(0, len(self.frequency_hz))
        with np.errstate(over="ignore", invalid="ignore"):
            blocks = self._decimator.apply(windows.padded, self._block) if self._decimator else windows.blocks
            if windows.halves:
                step = np.diff(windows.means).astype(np.float32)[:, None]
                blocks = np.concatenate([blocks[:-1], blocks[1:] + step], axis=1)
            centred = (blocks - blocks.mean(axis=1, keepdims=True)).astype(np.float32, copy=False)
            parts = fft.rfft(centred[:, None, :] * self._tapers)[:, :, bins].view(np.float32)
            squares = np.einsum("wtf,wtf->wf", parts, parts)
            density = squares[:, ::2] + squares[:, 1::2]
        # The bins at 0 Hz and at half the rate have no mirror image to fold in.
        density[:, 2 * np.arange(bins.start, bins.stop) % self._samples == 0] /= 2
        density[~windows.valid] = np.nan
        return density
