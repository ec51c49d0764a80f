"""Round values for an axis, so that the window and the figures mark them alike."""

import math

import numpy as np

from psiviewer._types import Array
from psiviewer._words import exponent_text, number_text

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 … that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))


def _linear(low: float, high: float, most: float) -> list[float]:
    step = round_step((high - low) / max(most, 1))
    return [n * step for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def share_of(values: Array | float, extent: tuple[float, float], log: bool) -> Array:
    """How far along an axis values lie, from 0 to 1."""
    low, high = extent
    return np.asarray(
        np.log(values / np.float64(low)) / np.log(high / low) if log else (values - low) / (high - low)
    )


def _labelled(values: list[float], powers: bool = False) -> list[tuple[float, str]]:
    """All in one style: plain numbers, powers of ten, or with exponents."""
    if powers and not all(0.00099 < value < 1001 for value in values):
        return [(value, "10" + str(round(math.log10(value))).translate(_SUPERSCRIPTS)) for value in values]
    texts = [number_text(value, short=True) for value in values]
    if len(set(texts)) < len(texts):
        texts = [f"{value:.7g}".replace("-", "−") for value in values]
    elif any("e" in text for text in texts):
        texts = [exponent_text(value) if value else "0" for value in values]
    return list(zip(values, texts, strict=True))


def ticks(
    low: float, high: float, most: float, log: bool = False, whole: bool = False
) -> list[tuple[float, str]]:
    """About `most` values at most, with their labels."""
    if not (math.isfinite(low) and math.isfinite(high) and high > low):
        return []
    if not log or high < 4 * low:
        return _labelled(_linear(low, high, min(most, high - low) if whole else most))
    decades = math.log10(high / low)
    every = math.ceil(decades / max(most, 1))
    factors = (
        (1, 2, 5)
        if decades < min(1.3, most / 3)
        else (1, 3)
        if decades < max(1.2, min(2, most / 2))
        else (1,)
    )
    exponents = [
        n for n in range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1) if n % every == 0
    ]
    values = [factor * 10.0**n for n in exponents for factor in factors]
    return _labelled([value for value in values if low * 0.999 <= value <= high * 1.001], len(factors) == 1)
