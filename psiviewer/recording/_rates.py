"""A file's sampling rate: as it is stated, as its times imply, and as the user gives it."""

from collections.abc import Callable
from functools import cache

import numpy as np

from psiviewer._errors import MissingOption, PsiviewerError
from psiviewer._types import Array
from psiviewer._words import rate_text
from psiviewer.recording._limits import MAX_RATE_HZ
from psiviewer.recording._source import Stretch, continuous_runs

HEAD = 1000  # samples by which a column is judged
_SAME = 1e-3
_LONGEST_BARE_STEP = 0.1  # with no unit, a longer step is more likely ms or samples than seconds
_LEAST_UNEVEN_GAP_S = 0.5  # where times wander, as a computer's do that notes each sample as it arrives


def checked_rate(name: str, rate_hz: float | None) -> float:
    if rate_hz is None:
        raise MissingOption("rate_hz", f"{name} does not state its sampling rate", "--rate HZ")
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise PsiviewerError(
            f"The sampling rate must be above 0 and at most {MAX_RATE_HZ:,.0f} Hz, not {rate_hz:g}."
        )
    return float(rate_hz)


def contradiction(name: str, own_hz: list[float], given_hz: float | None) -> list[str]:
    if given_hz is None or any(abs(checked_rate(name, given_hz) / each - 1) < 1e-6 for each in own_hz):
        return []
    return [
        f"{name} has a rate of {rate_text(max(own_hz))}, which is used, and not the {given_hz:g} Hz that was given."
    ]


def counts_up(values: Array) -> bool:
    """As times and sample numbers do, though a counter may start again."""
    steps = np.diff(values.astype(float))
    if len(steps) < 20 or not np.isfinite(steps).all():
        return False
    return bool((steps == 1).mean() > 0.93 or ((steps >= 0).all() and (steps > 0).mean() > 0.5))


class TimeColumn:
    """The time of every sample, of which few are read. `unit_s` is None if the file names no unit."""

    def __init__(
        self, title: str, length: int, read: Callable[[int, int], Array], unit_s: float | None
    ) -> None:
        self.title, self._length, self._unit_s = title, length, unit_s
        self._at = cache(lambda sample: float(read(sample, sample + 1)[0]))
        steps = np.diff(read(0, min(length, HEAD)).astype(float))
        usual = float(np.median(steps)) if len(steps) and np.isfinite(steps).all() else 0.0
        odd = steps[np.abs(steps - usual) > usual / 4]
        # Many steps of none or of two are times rounded to about a sample, and no lost samples.
        self._is_even = (
            usual > 0 and len(odd) < len(steps) / 10 and ((odd >= 0) & (odd < 2.5 * usual)).sum() < 3
        )
        kept = steps[(steps >= 0) & (steps <= (1.25 if self._is_even else 3) * usual)]
        self._step = float(kept.mean()) if usual > 0 else 0.0
        self._slack = self._step / 2 if self._is_even else 1.5 * float(kept.max(initial=0))
        self._rounding = float(np.ptp(kept)) if len(kept) else 0.0
        self._span = len(kept)  # over which the step was measured
        self._refine()

    def _refine(self) -> None:
        """Times are rounded, so the step is measured over ever more of them, up to the first jump."""
        first, n = self._at(0), 1
        while self._step and n < self._length - 1:
            n = min(2 * n, self._length - 1)
            if not abs(self._at(n) - first - n * self._step) <= self._slack * (1 + n / max(1, self._span)):
                return
            if n > self._span:
                if self._is_even and abs(self._at(n) - first - n * self._step) > self._slack:
                    return
                self._step, self._span = (self._at(n) - first) / n, n

    def _fits(self, rate_hz: float, unit_s: float) -> bool:
        return abs(self._step * unit_s * rate_hz - 1) <= max(
            _SAME, self._slack / self._step / max(1, self._span)
        )

    def _roundest_hz(self, unit_s: float) -> float:
        """The simplest rate that the rounded times allow."""
        exact_hz = 1 / (self._step * unit_s)
        error = min(1e-2, max(1e-11, self._rounding / self._step / max(1, self._span)))
        for digits in range(3, 13):
            for rate_hz in (float(f"{exact_hz:.{digits}g}"), 1 / float(f"{1 / exact_hz:.{digits - 2}g}")):
                if abs(rate_hz / exact_hz - 1) <= (error if rate_hz % 1 == 0 else error / 2):
                    return float(f"{rate_hz:.12g}")
        return exact_hz

    def rate_hz(
        self, name: str, stated_hz: float | None, given_hz: float | None, notices: list[str]
    ) -> float | None:
        """What is stated wins, then what the times imply if their unit is sure."""
        known_hz = stated_hz or given_hz
        if not self._step:
            return known_hz
        units_s = [self._unit_s] if self._unit_s else [1.0, 1e-3, 1e-6, 1e-9, 60.0, 3600.0, 86400.0]
        if known_hz and (fitting := [each for each in units_s if self._fits(known_hz, each)]):
            self._unit_s = fitting[0]
        elif known_hz and (stated_hz or not self._unit_s):
            if self._step != 1:  # which only counts the samples
                notices.append(
                    f"'{self.title}' in {name} does not fit a rate of {rate_text(known_hz)}, and is not used."
                )
            self._step = 0.0
        elif self._unit_s:
            return self._roundest_hz(self._unit_s)
        elif self._step < _LONGEST_BARE_STEP:
            self._unit_s, known_hz = 1.0, self._roundest_hz(1.0)
            notices.append(
                f"'{self.title}' in {name} has no unit. As seconds, it gives a rate of {rate_text(known_hz)}."
            )
        return known_hz

    def stretches(self, name: str, rate_hz: float, notices: list[str]) -> list[Stretch]:
        whole = [Stretch(0.0, 0.0, self._length / rate_hz)]
        if not (self._step and self._unit_s):
            return whole
        unit_s, step = self._unit_s, 1 / rate_hz / self._unit_s
        slack = self._slack if self._is_even else max(self._slack, _LEAST_UNEVEN_GAP_S / unit_s)

        def lost(a: int, b: int) -> float:
            return self._at(b) - self._at(a) - (b - a) * step

        try:
            runs = continuous_runs(self._length, lambda a, b: abs(lost(a, b)) <= slack, name)
        except PsiviewerError:
            runs = []
        # Times that drift, or have lost their last digits, leave a run without any jump that lasts.
        jumps = [(a, lost(a - 1, a)) for a, b in runs[1:] if not abs(lost(a - 1, a)) <= slack]
        if not runs or any(not jump > 0 for _, jump in jumps):
            notices.append(f"'{self.title}' in {name} is uneven or goes back, so any pauses are not shown.")
            return whole
        edges, skipped_s, stretches = [0, *(first for first, _ in jumps), self._length], 0.0, []
        for first, stop, jump in zip(edges, edges[1:], (0.0, *(jump for _, jump in jumps)), strict=False):
            skipped_s += round(jump * unit_s * rate_hz) / rate_hz
            stretches.append(Stretch(first / rate_hz, first / rate_hz + skipped_s, (stop - first) / rate_hz))
        return stretches
