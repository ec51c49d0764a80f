"""Raw signal for display: a stretch of samples, optional filters, and an amplitude that suits the channel."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from psiviewer._errors import PsiviewerError
from psiviewer._types import Array
from psiviewer.recording._model import Channel

_PROBES = 10


@dataclass(frozen=True)
class Filter:
    """For the traces on screen only. Zero turns a part off."""

    high_pass_hz: float = 0.0
    low_pass_hz: float = 0.0
    notch_hz: float = 0.0

    def __post_init__(self) -> None:
        if 0 < self.low_pass_hz <= self.high_pass_hz:
            raise PsiviewerError("The low-pass frequency must be above the high-pass frequency.")

    def __bool__(self) -> bool:
        return bool(self.high_pass_hz or self.low_pass_hz or self.notch_hz)

    def apply(self, samples: Array, rate_hz: float) -> Array:
        """The gain of a second-order Butterworth filter run forwards and backwards, so nothing is delayed."""
        known = np.isfinite(samples)
        if not known.any():
            return samples
        margin = min(len(samples) - 1, round(2 * rate_hz))
        padded = np.pad(np.where(known, samples - samples[known].mean(), 0), margin, "reflect")
        size = fft.next_fast_len(len(padded), real=True)
        hz = np.maximum(fft.rfftfreq(size, 1 / rate_hz), 1e-9)
        gain = 1 / (1 + np.square(np.square(self.high_pass_hz / hz)))
        if self.low_pass_hz:
            gain /= 1 + np.square(np.square(hz / self.low_pass_hz))
        if self.notch_hz:
            gain *= 1 - 1 / (1 + np.square(np.square((hz - self.notch_hz) / 1.5)))
        filtered = fft.irfft(fft.rfft(padded, size) * gain.astype(padded.dtype), size)
        return np.where(known, filtered[margin : margin + len(samples)], np.nan)


class TraceReader:
    """Keeps the last stretch, so a step to the next epoch reads only what is new."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self._first, self._samples = 0, np.empty(0, channel.dtype)

    def read(self, start_s: float, stop_s: float) -> tuple[int, Array]:
        """The first sample's number, and the samples."""
        channel = self.channel
        first, stop = int(np.floor(start_s * channel.rate_hz)), int(np.ceil(stop_s * channel.rate_hz)) + 1
        a, b = max(first, self._first), min(stop, self._first + len(self._samples))
        if a >= b:
            a = b = first
        kept = self._samples[a - self._first : b - self._first]
        parts = [channel.read(first, a, channel.dtype), kept, channel.read(b, stop, channel.dtype)]
        self._first, self._samples = first, np.concatenate(parts)
        return first, self._samples


def typical_amplitude(channel: Channel) -> float:
    """How far the larger ordinary swings go from the middle, judged from a few short stretches."""
    runs, length = channel.runs, max(8, round(2 * channel.rate_hz))
    ends = np.cumsum(runs[:, 1] - runs[:, 0])
    places = (np.arange(_PROBES) * ends[-1]) // _PROBES
    which = np.searchsorted(ends, places, "right").clip(0, len(runs) - 1)
    swings = []
    for start in (runs[which, 1] - ends[which] + places).tolist():
        samples = channel.read(start, start + length)
        if len(samples := samples[np.abs(samples) < 1e100]):
            swings.append(np.abs(samples - samples.mean()).max())
    return float(np.percentile(swings, 80) or 1.0) if swings else 1.0
