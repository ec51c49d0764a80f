"""Edits that are read back together equal the same edits made one by one."""

import random

import pytest

from psiviewer.scoring import _journal as journal
from psiviewer.scoring._schemes import HUMAN, RODENT, UNSCORED
from psiviewer.scoring._scores import EpochGrid
from psiviewer.scoring._tags import Tag
from psiviewer.scoring._work import Change, History, Work


def random_step(rng, history):
    work, roll = history.work, rng.random()
    start_s = rng.randrange(60) * rng.choice([4, 2.5])
    span = [start_s, start_s + rng.choice([4, 4, 4, 0.5, 30, 200])]
    if roll < 0.15:
        return history.undo()
    if roll < 0.2:
        return history.redo()
    if roll < 0.22:
        return history.do("", Change(scheme=rng.choice([HUMAN, RODENT]), grid=EpochGrid(rng.choice([4, 10]))))
    if roll < 0.26:
        return history.do("", Change(tuple(span), added=(Tag(start_s, 1, "Note"),)))
    if roll < 0.4:
        return history.do("", work.painting(span, **{rng.choice(["artifact", "unsure"]): rng.random() < 0.7}))
    state = rng.choice([*work.scheme.names, UNSCORED, *(["Own"] if roll > 0.99 else [])])
    values = {"state": state, "source": rng.randrange(3), "confidence": rng.choice([float("nan"), 0.7])}
    return history.do("", work.painting(span, **values))


@pytest.mark.parametrize("seed", range(12))
def test_any_edits(tmp_path, seed):
    rng, history, path = random.Random(seed), History(Work()), tmp_path / "w.psiviewer"
    data = journal.write_whole(path, history.work, journal.Facts())
    for step in range(300):
        if change := random_step(rng, history):
            data += journal._line({"change": change.to_json()})
        if step % 30 == 29:
            loaded = journal.parse(data, "w")
            assert (loaded.work, loaded.damaged_lines) == (history.work, 0)


def test_a_senseless_edit_with_a_right_checksum_loses_only_itself(tmp_path):
    work = Work()
    data = journal.write_whole(tmp_path / "w.psiviewer", work, journal.Facts())
    edits = [work.painting([4 * i, 4 * i + 4], state="REM").to_json() for i in range(3)]
    edits[1]["scores"]["state"] = [17]
    loaded = journal.parse(data + b"".join(journal._line({"change": edit}) for edit in edits), "w")
    assert (loaded.work.scores.onset_s.tolist(), loaded.damaged_lines) == ([0, 8], 1)
