"""Cached results, found by the signal that they came from.

A chunk's name is a digest of its samples, so it outlasts whatever happens to their files, and other samples never get
it. To spare reading those again, a chunk also has an alias that holds while its files are untouched.
"""

import hashlib
from collections.abc import Callable, Iterable
from functools import cached_property

from psiviewer._types import Array
from psiviewer.engine._cache import Cache
from psiviewer.recording._channels import Channel
from psiviewer.recording._excerpts import Excerpt, Held, read_together
from psiviewer.recording._model import Recording

Parts = dict[str, Array]


class Entry:
    """One kind of result of one channel. `facts` are all that it depends on besides the samples."""

    def __init__(self, cache: Cache | None, recording: Recording, channel: Channel, facts: object) -> None:
        self._cache = cache if recording.paths else None
        # The start and the name only keep a recording's results together, so that they are evicted together.
        self.key = hashlib.sha256(
            ascii((facts, channel.rate_hz, recording.start, channel.name)).encode()
        ).hexdigest()[:32]
        self.names: dict[tuple[int, int], str] = {}  # by an excerpt's start and stop

    @cached_property
    def _aliases(self) -> dict[str, str]:
        return self._cache.aliases(self.key) if self._cache else {}

    def _known_name(self, excerpt: Excerpt) -> str | None:
        if (
            self._cache
            and excerpt[1:] not in self.names
            and (name := self._aliases.get(excerpt.witness() or ""))
        ):
            self.names[excerpt[1:]] = name
        return self.names.get(excerpt[1:])

    def _learn(self, excerpt: Excerpt, name: str) -> None:
        self.names[excerpt[1:]] = name
        if self._cache and (alias := excerpt.witness()) and self._aliases.get(alias) != name:
            self._aliases[alias] = name
            self._cache.add_alias(self.key, alias, name)

    def name_of(self, excerpt: Excerpt) -> str:
        """Reads the signal if it must."""
        if (name := self._known_name(excerpt)) is None:
            self._learn(excerpt, name := read_together([excerpt])[0].digest)
        return name

    def has(self, excerpt: Excerpt, thorough: bool = False) -> bool:
        """Unless `thorough`, it is false wherever only the signal could tell."""
        name = self.name_of(excerpt) if thorough else self._known_name(excerpt)
        return bool(self._cache and name and self._cache.has(self.key, name))

    def _read(self, name: str | None, parts: Iterable[str]) -> Parts | None:
        return self._cache.read(self.key, name, parts) if self._cache and name else None

    def fetch(
        self,
        excerpt: Excerpt,
        parts: list[str],
        compute: Callable[[Channel], Parts],
        held: Held | None = None,
    ) -> Parts:
        """At least those `parts`. `held` is the excerpt, if it has been read already."""
        if (found := self._read(self._known_name(excerpt), parts)) is not None:
            return found
        held = held or read_together([excerpt])[0]
        if (found := self._read(held.digest, parts)) is None:
            found = compute(held.channel)
            if self._cache:
                self._cache.write(self.key, held.digest, found)
        self._learn(excerpt, held.digest)
        return found

    def discard(self, name: str) -> None:
        if self._cache:
            self._cache.discard(self.key, name)
