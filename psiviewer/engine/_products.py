"""One channel's results, chunk by chunk: computed once, cached on disk, and summarised in memory."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import astuple
from typing import Protocol

import numpy as np

from psiviewer._types import Array
from psiviewer.analysis._epochs import EegAnalyser
from psiviewer.analysis._settings import Settings
from psiviewer.engine._cache import Cache
from psiviewer.engine._levels import FACTOR, Rows, levels_up_to, pyramid
from psiviewer.recording._model import Channel, Recording

ALGORITHM_VERSION = 1  # raise it whenever a stored number or part changes
KINDS = ("psi", "spectrum")
_RECENT_BYTES = 48_000_000
_OVERVIEW_COLUMNS = 5000
_SAMPLED_CHUNKS = 12

Check = Callable[[], None]


class Analyser(Protocol):
    channel: Channel
    measure_count: int

    def analyse(self, first: int, stop: int, check: Check) -> dict[str, Array]: ...


class Product:
    def __init__(
        self,
        analyser: Analyser,
        recording: Recording,
        settings: Settings,
        chunk: int,
        cache: Cache | None,
    ) -> None:
        self._analyser, self._chunk = analyser, chunk
        self._cache = cache if recording.identity else None
        self.epochs = settings.epochs_in(recording.duration_s)
        self.key = self.key_for(analyser, recording, settings, chunk)
        self.done = np.zeros(-(-self.epochs // chunk), bool)
        self.measures = np.full((analyser.measure_count, self.epochs), np.nan, np.float32)
        self._summary: tuple[str, ...] = ("measures",)
        # A second thread that wants a chunk waits for it instead of computing it again.
        self._chunk_locks = [threading.Lock() for _ in range(min(len(self.done), 1021))]

    @staticmethod
    def key_for(analyser: Analyser, recording: Recording, settings: Settings, chunk: int) -> str:
        used = (
            astuple(settings) if isinstance(analyser, EegAnalyser) else (settings.epoch_s, settings.overlap_s)
        )
        facts = (
            ALGORITHM_VERSION,
            type(analyser).__name__,
            recording.identity or id(recording),
            analyser.channel.name,
            used,
            chunk,
        )
        return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]

    def span(self, chunk: int) -> slice:
        return slice(chunk * self._chunk, min(self.epochs, (chunk + 1) * self._chunk))

    def cached_chunks(self) -> list[int]:
        return [c for c in self._cache.chunks(self.key) if c < len(self.done)] if self._cache else []

    def _read(self, chunk: int, names: Sequence[str]) -> dict[str, Array] | None:
        return self._cache.read(self.key, chunk, names) if self._cache else None

    def _compute(self, chunk: int, check: Check) -> dict[str, Array]:
        return self._analyser.analyse(self.span(chunk).start, self.span(chunk).stop, check)

    def _summary_of(self, chunk: int) -> tuple[str, ...]:
        return self._summary

    def _absorb(self, chunk: int, parts: dict[str, Array]) -> None:
        self.measures[:, self.span(chunk)] = parts["measures"].T

    def require(self, chunk: int, names: Sequence[str], check: Check) -> dict[str, Array]:
        """The named parts of a chunk, from the cache or else computed. Not for the interface thread."""
        with self._chunk_locks[chunk % len(self._chunk_locks)]:
            return self._require(chunk, names, check)

    def _require(self, chunk: int, names: Sequence[str], check: Check) -> dict[str, Array]:
        wanted = [*names, *(() if self.done[chunk] else self._summary_of(chunk))]
        parts = self._read(chunk, wanted) if wanted else {}
        if parts is None:
            parts = self._compute(chunk, check)
            if self._cache:
                self._cache.write(self.key, chunk, parts)
        if not self.done[chunk]:
            self._absorb(chunk, parts)
            self.done[chunk] = True
        return {name: parts[name] for name in names}


class EegProduct(Product):
    """Adds zoom levels. The coarsest stay in memory; finer ones are read from the cache when in view."""

    def __init__(
        self, analyser: EegAnalyser, recording: Recording, settings: Settings, chunk: int, cache: Cache | None
    ) -> None:
        super().__init__(analyser, recording, settings, chunk, cache)
        self.rows = {
            "psi": Rows(len(analyser.delay_ms), 1000 / analyser.channel.rate_hz, centred=False),
            "spectrum": Rows(len(analyser.frequency_hz), analyser.frequency_hz[1], centred=True),
        }
        self.levels = levels_up_to(chunk)
        self._held = [
            level for level in self.levels if self.epochs / level <= _OVERVIEW_COLUMNS
        ] or self.levels[-1:]
        self._overview = {
            (kind, level): np.zeros((len(self.rows[kind]), -(-self.epochs // level)), np.float32)
            for kind in KINDS
            for level in self._held
        }
        self._summary += tuple(f"{kind}@{level}" for kind, level in self._overview)
        # Colour limits come from these chunks alone, so they do not depend on where the user has been.
        self.sampled = np.unique(np.linspace(0, len(self.done) - 1, _SAMPLED_CHUNKS).round().astype(int))
        self.samples: dict[int, dict[str, Array]] = {}
        self.missed: dict[int, set[str]] = {}  # parts that the window wanted and the cache lacked
        self.restored = 0  # how often that was made good
        self.on_miss: Callable[[], None] = lambda: None
        self._recent: OrderedDict[tuple[int, str], Array] = OrderedDict()
        self._recent_bytes = 0
        self._lock = threading.Lock()

    def _compute(self, chunk: int, check: Check) -> dict[str, Array]:
        parts = super()._compute(chunk, check)
        for kind in KINDS:
            levels = pyramid(self.rows[kind].reduce(parts[kind]), self._chunk)
            parts |= {f"{kind}@{level}": tile for level, tile in levels.items()}
        return parts

    def _is_sample(self, chunk: int) -> bool:
        return chunk in self.sampled or not self.samples

    def _summary_of(self, chunk: int) -> tuple[str, ...]:
        return (*self._summary, "psi@1", "spectrum@1") if self._is_sample(chunk) else self._summary

    def _absorb(self, chunk: int, parts: dict[str, Array]) -> None:
        super()._absorb(chunk, parts)
        for (kind, level), overview in self._overview.items():
            tile, first = parts[f"{kind}@{level}"], chunk * self._chunk // level
            overview[:, first : first + tile.shape[1]] = tile
        if self._is_sample(chunk) and "psi@1" in parts:
            every = max(1, self.epochs // 500) if self.epochs < 2000 else FACTOR
            sample = {kind: parts[f"{kind}@1"][:, ::every].copy() for kind in KINDS}
            with self._lock:
                self.samples = self.samples | {chunk: sample}

    def _remember(self, chunk: int, name: str, values: Array) -> None:
        with self._lock:
            if (chunk, name) not in self._recent:
                self._recent[chunk, name] = values
                self._recent_bytes += values.nbytes
            while self._recent_bytes > _RECENT_BYTES and len(self._recent) > 1:
                self._recent_bytes -= self._recent.popitem(last=False)[1].nbytes

    def peek(self, chunk: int, name: str) -> Array | None:
        """A part if it is at hand. Otherwise None, and it is noted for the worker. Never computes."""
        with self._lock:
            if (chunk, name) in self._recent:
                self._recent.move_to_end((chunk, name))
                return self._recent[chunk, name]
            if not self.done[chunk] or name in self.missed.get(chunk, ()):
                return None
        if parts := self._read(chunk, [name]):
            self._remember(chunk, name, parts[name])
            return parts[name]
        with self._lock:
            self.missed.setdefault(chunk, set()).add(name)
        self.on_miss()
        return None

    def restore(self, chunk: int, check: Check) -> None:
        """Compute what `peek` missed and hold it in memory, in case the cache cannot."""
        with self._lock:
            names = list(self.missed.get(chunk, ()))
        try:
            for name, values in self.require(chunk, names, check).items():
                self._remember(chunk, name, values)
        finally:
            with self._lock:
                self.missed.pop(chunk, None)
                self.restored += 1

    def image(
        self, kind: str, first: int, stop: int, most_columns: int, check: Check | None = None
    ) -> tuple[Array, int, int]:
        """Rows × columns over at least epochs [first, stop), with its first epoch and its epochs per column.

        Without `check` it never waits, and what is not done yet holds zeros.
        """
        level = next(
            (level for level in self.levels if (stop - first) / level <= most_columns), self.levels[-1]
        )
        begin, end = first // level, -(-stop // level)
        if level in self._held:
            return self._overview[kind, level][:, begin:end], begin * level, level
        name, width = f"{kind}@{level}", self._chunk // level
        image = np.empty((len(self.rows[kind]), end - begin), np.float32)
        for chunk in range(begin // width, -(-end // width)):
            a, b = max(begin, chunk * width), min(end, (chunk + 1) * width)
            tile = self.require(chunk, [name], check)[name] if check else self.peek(chunk, name)
            if tile is not None:
                image[:, a - begin : b - begin] = tile[:, a - chunk * width : b - chunk * width]
            else:
                image[:, a - begin : b - begin] = self._overview[kind, self._held[0]][
                    :, np.arange(a, b) * level // self._held[0]
                ]
        return image, begin * level, level
