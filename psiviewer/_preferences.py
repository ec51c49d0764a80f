"""What the user chose, kept between runs in small JSON files."""

import hashlib
import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from psiviewer._errors import PsiviewerError
from psiviewer._files import previous_version, replacing
from psiviewer._folders import data_folder
from psiviewer._words import file_word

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
        stored = self._load()
        self._values = {"version": FORMAT_VERSION} | self._values | stored | values
        if json.dumps(self._values) == json.dumps(stored):
            return
        with suppress(OSError, PsiviewerError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self._path, keep_previous=True) as partial:
                partial.write_text(json.dumps(self._values, indent=1), "ascii")


def user_preferences() -> Preferences:
    return Preferences(data_folder() / "preferences.json")


def recording_preferences(fingerprint: str, channel: str | None = None) -> Preferences:
    """With a `channel`, those of the animal that has it as its first, among several."""
    ending = "" if channel is None else "-" + hashlib.sha256(ascii(channel).encode()).hexdigest()[:12]
    return Preferences(data_folder() / "recordings" / f"{file_word(fingerprint)}{ending}.json")


def carry_over(old_fingerprint: str, fingerprint: str) -> None:
    """A renamed recording keeps the settings of its old name, unless it has its own."""
    old = file_word(old_fingerprint)
    with suppress(OSError):
        for path in list((data_folder() / "recordings").glob(f"{old}*.json")):
            if not (new := path.with_name(fingerprint + path.name.removeprefix(old))).exists():
                shutil.copyfile(path, new)
