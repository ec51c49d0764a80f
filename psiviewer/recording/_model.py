"""A recording: sources placed on one timeline, and lazy channels that read across them."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._files import reading
from psiviewer._types import Array, Progress, unwatched
from psiviewer._words import duration_text, listing
from psiviewer.recording._limits import MAX_DURATION_S
from psiviewer.recording._setup import Setup
from psiviewer.recording._source import Annotation, Source

MICROVOLT = "µV"
_MICROVOLTS_IN = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_JOIN_TOLERANCE_S = 1e-7


def microvolts_in(unit: str) -> float | None:
    """How many µV one `unit` is, or None if it is no voltage."""
    word = unit.strip().casefold().replace("μ", "u").replace("micro", "u")
    word = word.replace("milli", "m").replace("nano", "n")
    return _MICROVOLTS_IN.get(re.sub("volts?$", "v", word))


@dataclass(frozen=True)
class Calibration:
    """The user's correction: what the stored values are really in, and a factor on top."""

    unit: str | None = None
    scale: float = 1.0

    def __post_init__(self) -> None:
        if self.unit is not None and microvolts_in(self.unit) is None:
            raise PsiviewerError(f"The unit must be V, mV, uV or nV, not '{self.unit}'.")
        if not 1e-12 <= abs(self.scale) <= 1e12:
            raise PsiviewerError(f"The scale must be between 1e-12 and 1e12 in size, not {self.scale:g}.")

    def apply(self, stored_unit: str) -> tuple[float, str]:
        factor = microvolts_in(self.unit or stored_unit)
        return (self.scale, stored_unit) if factor is None else (self.scale * factor, MICROVOLT)


class Gap(NamedTuple):
    onset_s: float
    duration_s: float


class Resumption(NamedTuple):
    file: str  # its key
    stored_s: float
    onset_s: float
    duration_s: float


class _Span(NamedTuple):
    source: Source
    stored_s: float
    onset_s: float
    duration_s: float
    joined: bool  # continues the span before it


class Channel:
    """A signal on the recording's timeline. Sample 0 is the recording's first instant."""

    name: str
    rate_hz: float
    unit: str
    kind: str
    notch: str
    dtype: type[np.floating]  # the narrowest type that keeps its values

    @property
    def stored_names(self) -> tuple[str, ...]:
        """The file's channels that it is made from."""
        return (self.name,)

    @property
    def stored_name(self) -> str:
        """The channel that says whose signal it is. In a difference, the other is only the reference."""
        return self.stored_names[0]

    @property
    def runs(self) -> Array:
        """The [start, stop) sample pairs of continuous data."""
        raise NotImplementedError

    def read(self, start: int, stop: int, dtype: type[np.floating] = np.float64) -> Array:
        """Samples [start, stop) in `unit`, NaN where nothing was recorded."""
        raise NotImplementedError


class _StoredChannel(Channel):
    def __init__(self, name: str, index: int, spans: list[_Span], calibration: Calibration) -> None:
        signals = [span.source.signals[index] for span in spans]
        self.name, self.rate_hz, self.kind = name, signals[0].rate_hz, signals[0].kind
        self.unit = calibration.apply(signals[0].unit)[1]
        self.notch = next((signal.notch for signal in signals if signal.notch), "")
        self.dtype = np.float32 if all(signal.narrow for signal in signals) else np.float64
        self._index, self._spans, self._calibration = index, spans, calibration

    @cached_property
    def _table(self) -> Array:
        """For each span: its start and stop on the timeline, and its start in the source."""
        rows = []
        stop = 0
        for span in self._spans:
            stored = round(span.stored_s * self.rate_hz)
            start = stop if span.joined else max(stop, round(span.onset_s * self.rate_hz))
            stop = start + round((span.stored_s + span.duration_s) * self.rate_hz) - stored
            rows.append((start, stop, stored))
        return np.array(rows, np.int64)

    @cached_property
    def runs(self) -> Array:
        breaks = np.array([not span.joined for span in self._spans])
        return np.column_stack([self._table[breaks, 0], self._table[np.roll(breaks, -1), 1]])

    def read(self, start: int, stop: int, dtype: type[np.floating] = np.float64) -> Array:
        out = np.empty(max(0, stop - start), dtype)
        table, filled = self._table, 0
        for row in range(np.searchsorted(table[:, 1], start, "right"), np.searchsorted(table[:, 0], stop)):
            begin, end, stored = table[row].tolist()
            a, b = max(begin, start), min(end, stop)
            if a >= b:
                continue
            source = self._spans[row].source
            signal = source.signals[self._index]
            factor = self._calibration.apply(signal.unit)[0]
            out[filled : a - start] = np.nan
            filled = b - start
            part = out[a - start : filled]
            with np.errstate(over="ignore", invalid="ignore"):
                samples = source.read(self._index, stored + a - begin, stored + b - begin)
                np.multiply(samples, signal.gain * factor, out=part, dtype=dtype)
                if signal.offset:
                    part += signal.offset * factor
        out[filled:] = np.nan
        return out


class _Difference(Channel):
    def __init__(self, plus: Channel, minus: Channel) -> None:
        if plus.rate_hz != minus.rate_hz or plus.unit != minus.unit:
            raise PsiviewerError(
                f"{minus.name} cannot be subtracted from {plus.name}: rates or units differ."
            )
        if plus is minus:
            raise PsiviewerError(f"{plus.name} minus itself is zero: choose two different channels.")
        self.name = difference_name(plus.name, minus.name)
        self.rate_hz, self.unit, self.kind = plus.rate_hz, plus.unit, plus.kind
        self.notch, self.dtype = plus.notch or minus.notch, np.float64
        self._plus, self._minus = plus, minus

    @property
    def stored_names(self) -> tuple[str, ...]:
        return self._plus.name, self._minus.name

    @property
    def runs(self) -> Array:
        return self._plus.runs

    def read(self, start: int, stop: int, dtype: type[np.floating] = np.float64) -> Array:
        with np.errstate(invalid="ignore"):
            return (self._plus.read(start, stop) - self._minus.read(start, stop)).astype(dtype, copy=False)


def difference_name(plus: str, minus: str) -> str:
    return f"{plus} - {minus}"


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    taken, result = set(names), []
    for number, name in enumerate(names, 1):
        label = name = name or f"Channel {number}"
        seen[name] += 1
        while seen[name] > 1 and (label := f"{name} ({seen[name]})") in taken:
            seen[name] += 1
        taken.add(label)
        result.append(label)
    return result


class Recording:
    """Sources in time order, each given with the pause before it (0 for a join)."""

    def __init__(
        self, name: str, parts: list[tuple[Source, float]], calibration: Calibration | None = None
    ) -> None:
        self.name = name
        self.calibration = calibration or Calibration()
        self._placed: list[tuple[Source, float]] = []
        self.gaps: list[Gap] = []
        spans: list[_Span] = []
        end_s = 0.0
        for source, pause_s in parts:
            self._placed.append((source, end_s + pause_s))
            for stretch in source.stretches:
                onset_s = self._placed[-1][1] + stretch.onset_s
                joined = bool(spans) and onset_s - end_s < _JOIN_TOLERANCE_S
                if spans and not joined:
                    self.gaps.append(Gap(round(end_s, 7), round(onset_s - end_s, 7)))
                spans.append(_Span(source, stretch.stored_s, onset_s, stretch.duration_s, joined))
                end_s = onset_s + stretch.duration_s
        if not end_s <= MAX_DURATION_S:
            raise PsiviewerError(
                f"{name} would span {end_s / 86400:,.0f} days with its gaps, "
                f"over the limit of {duration_text(MAX_DURATION_S)}."
            )
        first = parts[0][0]
        self.duration_s = round(end_s, 9)
        self.start = first.start
        self.simulated = first.simulated
        self.paths = [path for source, _ in parts for path in source.paths]
        self.first_paths = [source.paths[0] for source, _ in parts if source.paths]  # one for each source
        self.is_series = len(parts) > 1
        self.notices = list(dict.fromkeys(notice for source, _ in parts for notice in source.notices))
        names = _distinct([signal.name.strip() for signal in first.signals])
        self.channels: list[Channel] = [
            _StoredChannel(label, index, spans, self.calibration) for index, label in enumerate(names)
        ]
        self.identity = self._identify()
        self.setup = Setup()
        self.time_zone: str | None = None  # that its files were laid out by; None is this computer's

    def _identify(self) -> str | None:
        """Changes whenever a file or the way it is read does. None for data held in memory."""
        if not self.paths:
            return None
        facts: list[object] = [self.calibration, self.duration_s, self.gaps]
        for path in self.paths:
            with reading(path):
                status = path.stat()
            # The change time gives away an edit whose tool put the modification time back.
            facts.append((path.name, status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino))
        return hashlib.sha256(ascii(facts).encode()).hexdigest()

    @cached_property
    def fingerprint(self) -> str:
        """Stays the same when the folder moves or the recording grows."""
        channel, first = self.channels[0], self._placed[0][0]
        start = first.first_reading.start if first.first_reading else self.start
        digest = hashlib.sha256(ascii((start, self.paths[0].name if self.paths else "")).encode())
        stop = min(4096, round(first.unbroken_s * channel.rate_hz))
        digest.update(first.read(0, 0, stop).tobytes() if stop else b"")
        return digest.hexdigest()[:16]

    @cached_property
    def layout(self) -> dict[str, tuple[float, float]]:
        """Where each file starts and stops, by its key. Reads every file a little."""
        return {
            source.key: (round(onset_s, 7), round(onset_s + source.extent_s, 7))
            for source, onset_s in self._placed
        }

    @cached_property
    def resumptions(self) -> dict[str, Resumption]:
        """What follows each pause that version 1.0 closed, by a key as if it were a file."""
        return {
            f"After pause {n}:{source.key.rpartition(':')[2]}-{n}": Resumption(
                source.key, stretch.stored_s, round(onset_s + stretch.onset_s, 7), stretch.duration_s
            )
            for source, onset_s in self._placed
            if source.first_reading and source.first_reading.pauses == "closed"
            for n, stretch in enumerate(source.stretches[1:], 1)
        }

    @property
    def file_onsets_s(self) -> dict[str, float]:
        resumed = {key: part.onset_s for key, part in self.resumptions.items()}
        return {key: onset_s for key, (onset_s, _) in self.layout.items()} | resumed

    def channel(self, name: str) -> Channel:
        """A channel by its name, or the difference of two written as 'A - B'."""
        if (found := self._named(name)) is not None:
            return found
        for dash in re.finditer("[-−–]", name):
            plus, minus = self._named(name[: dash.start()]), self._named(name[dash.end() :])
            if plus is not None and minus is not None:
                return _Difference(plus, minus)
        known = listing(channel.name for channel in self.channels)
        raise PsiviewerError(f"{self.name} has no channel '{name}': it has {known}.")

    def _named(self, name: str) -> Channel | None:
        exact = [channel for channel in self.channels if channel.name == name.strip()]
        loose = [channel for channel in self.channels if channel.name.casefold() == name.strip().casefold()]
        return exact[0] if exact else loose[0] if len(loose) == 1 else None

    def annotations(self, progress: Progress = unwatched) -> list[Annotation]:
        """The files' own annotations. This may read every file."""
        found: list[Annotation] = []
        for done, (source, onset_s) in enumerate(self._placed):
            own = source.annotations(lambda part: progress((done + part) / len(self._placed)))  # noqa: B023
            found += [annotation._replace(onset_s=annotation.onset_s + onset_s) for annotation in own]
        return found
