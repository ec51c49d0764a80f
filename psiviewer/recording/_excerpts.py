"""A stretch of a channel, read once and known by its content."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_128

from psiviewer._types import Array
from psiviewer.recording._channels import Channel, Portion
from psiviewer.recording._source import Source


class Excerpt(NamedTuple):
    channel: Channel
    start: int
    stop: int

    @property
    def portions(self) -> list[Portion]:
        return list(self.channel.portions(self.start, self.stop))

    def _shape(self, portions: list[Portion]) -> bytes:
        """All that its values and gaps depend on, besides the stored samples."""
        runs = np.clip(self.channel.runs, self.start, self.stop)
        placed = [(each.place, each.stop - each.start, each.gain, each.offset) for each in portions]
        return ascii(
            (self.start, self.stop, runs[runs[:, 1] > runs[:, 0]].tolist(), self.channel.dtype, placed)
        ).encode()

    def witness(self) -> str | None:
        """Stands for the content while its files are untouched, and needs no reading. None if they cannot vouch."""
        portions = self.portions
        files = [each.source.stamps and each.source.stamps.witness for each in portions]
        places = ascii([(file, each.signal, each.start) for file, each in zip(files, portions, strict=True)])
        return xxh3_128(self._shape(portions) + places.encode()).hexdigest() if all(files) else None


class Held(NamedTuple):
    """An excerpt in memory."""

    channel: Channel  # which can read only that much
    digest: str


def _held(excerpt: Excerpt, samples: dict[Portion, Array]) -> Held:
    portions = excerpt.portions
    own = {portion: np.ascontiguousarray(samples[portion]) for portion in portions}
    digest = xxh3_128(excerpt._shape(portions))
    for values in own.values():
        digest.update(values.dtype.str.encode())
        digest.update(values.view(np.uint8).data)

    def fetch(source: Source, signal: int, start: int, stop: int) -> Array:
        for each, values in own.items():
            if each.source is source and each.signal == signal and each.start <= start and stop <= each.stop:
                return values[start - each.start : stop - each.start]
        raise AssertionError("a result would depend on samples that its key does not cover")

    return Held(excerpt.channel.fetching(fetch), digest.hexdigest())


def read_together(excerpts: Sequence[Excerpt]) -> list[Held]:
    """They should be of about the same time, since all that lies between them may be read."""
    by_source: dict[Source, dict[int, list[Portion]]] = defaultdict(lambda: defaultdict(list))
    for portion in dict.fromkeys(portion for excerpt in excerpts for portion in excerpt.portions):
        by_source[portion.source][portion.signal].append(portion)
    samples: dict[Portion, Array] = {}
    for source, signals in by_source.items():
        wanted = [
            (signal, min(p.start for p in own), max(p.stop for p in own)) for signal, own in signals.items()
        ]
        for (signal, start, _), values in zip(wanted, source.read_several(wanted), strict=True):
            samples |= {each: values[each.start - start : each.stop - start] for each in signals[signal]}
    return [_held(excerpt, samples) for excerpt in excerpts]
