"""Work that was done on another part of the same split recording.

Each set of files that is opened has a work file of its own, so scoring one hour cannot harm the rest.
A work file lists its recording's files, which says exactly where its scores lie in any other set.
"""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._types import Array
from psiviewer.recording._model import Recording
from psiviewer.scoring import _journal as journal
from psiviewer.scoring._schemes import UNSCORED
from psiviewer.scoring._scores import VALUES
from psiviewer.scoring._tags import Tags
from psiviewer.scoring._work import Change, Work

_SET_ASIDE = re.compile(r"-(copy\d+|(other|mine|damaged)-\d{8}-\d{6}(-\d+)?)$")


class Relative(NamedTuple):
    path: Path
    work: Work  # on this recording's timeline, and cut to it
    edited: Array  # rows of [start, stop) seconds; the rest it merely took over from elsewhere

    def edits(self, work: Work) -> Change:
        """The change that repeats this relative's own edits in `work`."""
        blank = {"state": UNSCORED, "artifact": False, "unsure": False}
        elsewhere = np.r_[0, self.edited.ravel(), np.inf].reshape(-1, 2)
        scores = work.scores.painted(self.edited, **blank).overlaid(
            self.work.scores.painted(elsewhere, **blank), VALUES
        )
        tags = {self.work.tags.items[i] for span in self.edited for i in self.work.tags.touching(*span)}
        return Change(
            (0.0, max(scores.stop_s, work.scores.stop_s)),
            scores,
            added=work.tags.lacking(tags),
        )

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.edits(Work()).to_json()).encode()).hexdigest()[:24]


def _offset_s(recording: Recording, path: Path) -> float | None:
    own, theirs = recording.file_onsets_s, journal.files_in(path)
    return next((own[name] - onset_s for name, onset_s in theirs.items() if name in own), None)


def is_foreign(recording: Recording, path: Path) -> bool:
    """Whether a work file names its recording's files, and none of them is this one's."""
    return bool(journal.files_in(path)) and _offset_s(recording, path) is None


def placed_work(recording: Recording, path: Path) -> Work:
    """A work file's content. If it shares a file with the recording, it is lined up by that and cut to fit."""
    work, offset_s = journal.load(path).work, _offset_s(recording, path)
    return work if offset_s is None else _placed(work, offset_s, recording.duration_s)


def _placed(work: Work, offset_s: float, duration_s: float) -> Work:
    tags = (tag._replace(onset_s=round(tag.onset_s + offset_s, 6)) for tag in work.tags.items)
    return Work(
        work.scores.shifted(offset_s).between(0, duration_s),
        Tags(tag for tag in tags if tag.end_s >= 0 and tag.onset_s < duration_s),
        work.scheme,
        work.grid.shifted(offset_s),
    )


def find_relatives(recording: Recording, home: Path) -> list[Relative]:
    """The work files beside `home` that share a file with the recording, the oldest first."""
    found = []
    # Intan's other layouts give each file a folder of its own.
    places = (
        home.parent.parent.glob(f"*/*{journal.SUFFIX}")
        if home.name.startswith("info.rhd")
        else home.parent.glob(f"*{journal.SUFFIX}")
    )
    for path in places:
        if path == home or _SET_ASIDE.search(path.stem):
            continue
        with suppress(OSError, PsiviewerError):
            if (offset_s := _offset_s(recording, path)) is not None:
                loaded = journal.load(path)
                work = _placed(loaded.work, offset_s, recording.duration_s)
                edited = np.reshape(journal.united(loaded.facts.edited), (-1, 2)) + offset_s
                edited = edited[(edited[:, 1] >= 0) & (edited[:, 0] < recording.duration_s)].clip(
                    0, recording.duration_s
                )
                found.append((path.stat().st_mtime, Relative(path, work, edited)))
    return [relative for _, relative in sorted(found, key=lambda pair: pair[0])]


def adding(work: Work, other: Work) -> Change:
    """The change that lays `other`'s scores over this work's, and adds its tags."""
    scores = work.scores.overlaid(other.scores, VALUES)
    return Change((0.0, scores.stop_s), scores, added=work.tags.lacking(other.tags.items))
