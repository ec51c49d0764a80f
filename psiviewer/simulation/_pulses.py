"""The pulse model: an event train convolved with a pulse, and the Ψ that theory expects of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from psiviewer._errors import PsiviewerError
from psiviewer._types import Array, Progress, unwatched
from psiviewer._words import listing
from psiviewer.analysis._psi import psi_of
from psiviewer.analysis._windows import make_windows

SHAPES = ("exponential", "alpha", "dual-exponential", "square", "capacitor", "triangle")
AMPLITUDES = ("equal", "exponential", "gaussian")
MAX_SAMPLES = 40_000_000
_MAX_EVENTS = 40_000_000
_RHYTHM_DEPTH = 0.35  # the rate's standard deviation over its mean; more would often ask for negative rates
_MOMENTS = {"equal": (1.0, 1.0), "exponential": (1.0, 2.0), "gaussian": (0.0, 1.0)}  # mean, and mean square


@dataclass(frozen=True, kw_only=True)
class Pulse:
    """One kind of pulse, and how it arrives.

    `width_ms` is the decay time constant (exponential, alpha, dual-exponential), the width (square),
    the charging time (capacitor) or the fall time (triangle). `rise_ms` is the rise time constant
    (dual-exponential, capacitor) or the rise time (triangle). `share` is its part of the power.
    Events arrive at random, at a rate that swings at `rhythm_hz` ± `rhythm_band_hz` if that is given.
    With `jitter_ms` they are evenly spaced instead, and displaced by that standard deviation.
    """

    shape: str = "alpha"
    width_ms: float = 5.0
    rise_ms: float = 0.0
    share: float = 1.0
    events_per_s: float = 1000.0
    amplitudes: str = "equal"
    rhythm_hz: float = 0.0
    rhythm_band_hz: float = 0.0
    jitter_ms: float | None = None

    def __post_init__(self) -> None:
        rules = {
            f"The shape must be one of {listing(SHAPES)}": self.shape in SHAPES,
            f"The amplitudes must be one of {listing(AMPLITUDES)}": self.amplitudes in AMPLITUDES,
            "The width must be above 0 and at most 10,000 ms": 0 < self.width_ms <= 10_000,
            "The rise must be 0 to 10,000 ms": 0 <= self.rise_ms <= 10_000,
            "A dual exponential needs a rise above 0 and below its width": self.shape != "dual-exponential"
            or 0 < self.rise_ms < self.width_ms,
            "A capacitor pulse needs a rise above 0": self.shape != "capacitor" or self.rise_ms > 0,
            "The share must be 0 or more": 0 <= self.share < np.inf,
            "The event rate must be above 0 and at most 1,000,000 a second": 0 < self.events_per_s <= 1e6,
            "The rhythm's band must be 0 up to its frequency": 0
            <= self.rhythm_band_hz
            <= self.rhythm_hz
            < np.inf,
            "The jitter must be 0 to 10,000 ms": 0 <= (self.jitter_ms or 0) <= 10_000,
            "Evenly spaced events cannot also have a rhythmic rate": self.jitter_ms is None
            or not self.rhythm_hz,
        }
        for message, holds in rules.items():
            if not holds:
                raise PsiviewerError(message + ".")


def waveform(pulse: Pulse, rate_hz: float) -> Array:
    """The sampled pulse, with unit energy."""
    width, rise = pulse.width_ms, pulse.rise_ms
    length_ms = {"square": width, "triangle": rise + width, "capacitor": width + 16 * rise}.get(
        pulse.shape, 16 * width
    )
    t = np.arange(max(1, round(length_ms * rate_hz / 1000))) * 1000 / rate_hz
    if pulse.shape == "exponential":
        shape = np.exp(-t / width)
    elif pulse.shape == "alpha":
        shape = t / width * np.exp(1 - t / width)
    elif pulse.shape == "dual-exponential":
        shape = np.exp(-t / width) - np.exp(-t / rise)
    elif pulse.shape == "capacitor":
        shape = (1 - np.exp(-np.minimum(t, width) / rise)) * np.exp(-np.maximum(t - width, 0) / rise)
    elif pulse.shape == "triangle":
        shape = np.minimum(t / rise if rise else 1, (rise + width - t) / width)
    else:
        shape = np.ones(len(t))
    energy = float(shape @ shape)
    return shape / np.sqrt(energy) if energy > 1e-20 else np.ones(1)  # briefer than a sample


def convolve(a: Array, b: Array) -> Array:
    size = fft.next_fast_len(len(a) + len(b) - 1, real=True)
    return np.asarray(fft.irfft(fft.rfft(a, size) * fft.rfft(b, size), size)[: len(a) + len(b) - 1])


def _swing(pulse: Pulse, samples: int, rate_hz: float, rng: np.random.Generator) -> Array:
    """A sine, or noise spread evenly over the rhythm's band, with unit variance."""
    size = fft.next_fast_len(samples, real=True)
    inside = np.abs(fft.rfftfreq(size, 1 / rate_hz) - pulse.rhythm_hz) <= pulse.rhythm_band_hz
    if inside.sum() < 2:
        return np.sqrt(2) * np.sin(
            2 * np.pi * (pulse.rhythm_hz * np.arange(samples) / rate_hz + rng.random())
        )
    phases = 2 * np.pi * rng.random(len(inside))
    noise = fft.irfft(inside * (np.cos(phases) + 1j * np.sin(phases)), size)[:samples]
    return np.asarray(noise / noise.std())


def _train(pulse: Pulse, samples: int, rate_hz: float, rng: np.random.Generator) -> Array:
    per_sample = pulse.events_per_s / rate_hz
    if pulse.jitter_ms is not None:
        if samples * per_sample > _MAX_EVENTS:
            raise PsiviewerError(
                f"Evenly spaced events are limited to {_MAX_EVENTS:,}: lower the rate or the duration."
            )
        times = np.arange(0, samples, 1 / per_sample)
        times += rng.normal(0, pulse.jitter_ms * rate_hz / 1000, len(times))
        counts = np.bincount(np.rint(times).astype(np.int64) % samples, minlength=samples)
    else:
        swing = _swing(pulse, samples, rate_hz, rng) if pulse.rhythm_hz else 0.0
        counts = rng.poisson(per_sample * np.maximum(1 + _RHYTHM_DEPTH * swing, 0), samples)
    if pulse.amplitudes == "equal":
        return counts.astype(float)
    return (
        rng.gamma(counts)
        if pulse.amplitudes == "exponential"
        else np.sqrt(counts) * rng.standard_normal(samples)
    )


def _gains(pulses: Sequence[Pulse], rate_hz: float) -> list[float]:
    """Factors that give random arrivals a total variance of 1, split by the shares."""
    total = sum(pulse.share for pulse in pulses)
    if not total > 0:
        raise PsiviewerError("A mixture needs at least one pulse with a share above 0.")
    return [np.sqrt(p.share / total * rate_hz / p.events_per_s / _MOMENTS[p.amplitudes][1]) for p in pulses]


def pulse_signal(
    pulses: Sequence[Pulse], duration_s: float, rate_hz: float, seed: int, progress: Progress = unwatched
) -> Array:
    if not (1 <= rate_hz <= 100_000 and 16 <= duration_s * rate_hz <= MAX_SAMPLES and seed >= 0):
        raise PsiviewerError(
            f"A simulation needs a rate of 1 to 100,000 Hz, 16 to {MAX_SAMPLES:,} samples and a seed of 0 or more."
        )
    signal = np.zeros(round(duration_s * rate_hz))
    for i, (pulse, gain) in enumerate(zip(pulses, _gains(pulses, rate_hz), strict=True)):
        shape = waveform(pulse, rate_hz)
        lead = len(shape) - 1  # pulses that began before the signal does
        train = _train(pulse, len(signal) + lead, rate_hz, np.random.default_rng([seed, i]))
        block = max(1 << 18, 4 * lead)
        for start in range(0, len(signal), block):
            progress((i + start / len(signal)) / len(pulses))
            part = train[start : start + block + lead]
            signal[start : start + block] += gain * convolve(part, shape)[lead : len(part)]
    return signal - signal.mean()


def _train_covariance(pulse: Pulse, lags: Array, rate_hz: float) -> Array:
    per_sample = pulse.events_per_s / rate_hz
    mean, mean_square = _MOMENTS[pulse.amplitudes]
    pairs = np.zeros(len(lags))
    if pulse.rhythm_hz:
        t = lags / rate_hz
        pairs = (
            (per_sample * _RHYTHM_DEPTH) ** 2
            * np.cos(2 * np.pi * pulse.rhythm_hz * t)
            * np.sinc(2 * pulse.rhythm_band_hz * t)
        )
    elif pulse.jitter_ms is not None:
        # Two events some periods apart are each displaced, so their distance spreads by √2 times the jitter.
        sd = np.sqrt(2) * pulse.jitter_ms * rate_hz / 1000
        reach = int(6 * sd) + 1
        periods = np.arange(1, (lags[-1] + reach) * per_sample + 1) / per_sample
        whole, size = periods.astype(int), lags[-1] + reach + int(1 / per_sample) + 3
        comb = (
            np.bincount(whole, 1 - periods % 1, size)[: lags[-1] + reach + 1]
            + np.bincount(whole + 1, periods % 1, size)[: lags[-1] + reach + 1]
        )
        spread = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sd, 1e-3)) ** 2)
        both_ways = np.r_[comb[:0:-1], 2 * comb[0], comb[1:]]
        pairs = (
            per_sample * convolve(both_ways, spread / spread.sum())[2 * reach : 2 * reach + len(lags)]
            - per_sample**2
        )
    return mean**2 * pairs + per_sample * mean_square * (lags == 0)


def expected_psi(pulses: Sequence[Pulse], rate_hz: float, delays: int) -> Array:
    """Minus the forward difference of the model's exact autocovariance."""
    covariance = np.zeros(delays + 1)
    for pulse, gain in zip(pulses, _gains(pulses, rate_hz), strict=True):
        shape = waveform(pulse, rate_hz)
        reach = len(shape) - 1 + delays
        train = _train_covariance(pulse, np.arange(-reach, reach + 1), rate_hz)
        zero = reach + len(shape) - 1
        covariance += gain**2 * convolve(train, convolve(shape, shape[::-1]))[zero : zero + delays + 1]
    return -np.diff(covariance)


def signal_psi(signal: Array, delays: int) -> Array:
    """Ψ of a whole signal as one window."""
    return np.asarray(psi_of(make_windows(signal[None], dtype=np.float64), delays, "autocovariance")[0])
