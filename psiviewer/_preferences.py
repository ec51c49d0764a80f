"""What the user chose, kept between runs in small JSON files."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from psiviewer._errors import PsiviewerError
from psiviewer._files import previous_version, replacing
from psiviewer._folders import data_folder

FORMAT_VERSION = 1
_T = TypeVar("_T")


class Preferences:
    """One file of named values. Keys that this version does not know are kept as they are."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._values = self._load()

    def _load(self) -> dict[str, Any]:
        for path in (self._path, previous_version(self._path)):
            with suppress(OSError, ValueError):
                if isinstance(values := json.loads(path.read_bytes()), dict):
                    return values
        return {}

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def get(self, key: str, default: _T) -> _T:
        value = self._values.get(key)
        kinds = (int, float) if isinstance(default, float) else type(default)
        return value if isinstance(value, kinds) else default  # type: ignore[return-value]

    def update(self, **values: Any) -> None:
        """Store values. A preference is not worth an interruption, so a failed write is passed over."""
        # Another window may have written since this one read.
        self._values = {"version": FORMAT_VERSION} | self._values | self._load() | values
        with suppress(OSError, PsiviewerError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self._path, keep_previous=True) as partial:
                partial.write_text(json.dumps(self._values, indent=1), "ascii")


def user_preferences() -> Preferences:
    return Preferences(data_folder() / "preferences.json")


def recording_preferences(fingerprint: str) -> Preferences:
    return Preferences(data_folder() / "recordings" / f"{fingerprint}.json")
