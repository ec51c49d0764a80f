"""Scores, edits and history, against a plain list with a value per tick."""

import json
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from psiviewer._arrays import true_runs
from psiviewer._errors import PsiviewerError
from psiviewer.scoring._schemes import HUMAN, RODENT, UNSCORED
from psiviewer.scoring._scores import AUTO, MANUAL, EpochGrid, Scores, infer_grid
from psiviewer.scoring._tags import Tag
from psiviewer.scoring._work import Change, History, Work

TICKS, TICK_S = 24, 0.1  # a tenth is inexact in binary, so edges must be snapped to meet
BLANK = {"state": UNSCORED, "artifact": False, "unsure": False, "source": MANUAL}
VALUES = st.fixed_dictionaries(
    {},
    optional={
        "state": st.sampled_from([*RODENT.names, "Drowsy", UNSCORED]),
        "artifact": st.booleans(),
        "unsure": st.booleans(),
        "source": st.sampled_from([MANUAL, AUTO]),
    },
)
SPANS = st.lists(st.integers(0, TICKS), min_size=2, max_size=5, unique=True).map(
    lambda edges: np.reshape(sorted(edges)[: len(edges) // 2 * 2], (-1, 2))
)
EDITS = st.tuples(SPANS, VALUES)


def ticks_of(scores):
    rows = scores.cut(np.arange(TICKS + 1) * TICK_S)
    columns = rows.state_names(), rows.artifact.tolist(), rows.unsure.tolist(), rows.source.tolist()
    return [dict(zip(BLANK, row, strict=True)) for row in zip(*columns, strict=True)]


def painted(ticks, spans, values):
    ticks = [tick | values if any(a <= i < b for a, b in spans) else tick for i, tick in enumerate(ticks)]
    return [BLANK if tick | {"source": MANUAL} == BLANK else tick for tick in ticks]


def made_by(edits):
    scores, ticks = Work().scores, [BLANK] * TICKS
    for spans, values in edits:
        scores, ticks = scores.painted(spans * TICK_S, **values), painted(ticks, spans, values)
    return scores, ticks


@given(st.lists(EDITS | st.sampled_from(["undo", "redo"]), min_size=4, max_size=25))
def test_edits_undo_and_redo_follow_the_list(steps):
    history, versions, at, replayed = History(Work()), [[BLANK] * TICKS], 0, Work()
    for step in steps:
        before = at
        if step == "undo":
            change, at = history.undo(), max(0, at - 1)
        elif step == "redo":
            change, at = history.redo(), min(len(versions) - 1, at + 1)
        else:
            change = history.do("Score", history.work.painting(step[0] * TICK_S, **step[1]))
            if (ticks := painted(versions[at], *step)) != versions[at]:
                versions, at = [*versions[: at + 1], ticks], at + 1
        scores = history.work.scores
        assert (change is None) == (at == before)
        assert ticks_of(scores) == versions[at]
        assert len(scores) == sum(a != b and b != BLANK for a, b in pairwise([BLANK, *versions[at]]))
        assert scores.names == history.work.scheme.names
        assert (bool(history.next_undo), bool(history.next_redo)) == (at > 0, at < len(versions) - 1)
        if change:
            replayed = replayed.applied(Change.from_json(json.loads(json.dumps(change.to_json()))))
        assert replayed == history.work


@given(st.lists(EDITS, max_size=6), st.lists(EDITS, max_size=6), SPANS)
def test_splicing_and_overlaying_follow_the_list(first, second, spans):
    (under, low), (over, high), (a, b) = made_by(first), made_by(second), spans[0]
    inner = over.between(a * TICK_S, b * TICK_S)
    assert ticks_of(under.spliced(a * TICK_S, b * TICK_S, inner)) == low[:a] + high[a:b] + low[b:]
    expected = [x if y == BLANK else y for x, y in zip(low, high, strict=True)]
    assert ticks_of(under.overlaid(over, list(BLANK))) == expected


def test_each_analysis_epoch_takes_the_score_at_its_midpoint():
    scores = Scores.build([0, 10, 20, 30], [10, 20, 30, 40], list("1234"))
    assert "".join(scores.cut(EpochGrid(4).onset(np.arange(11))).state_names()) == "1122233444"
    assert (scores.values_at("state", EpochGrid(4).midpoints(40)) + 1).tolist() == [
        1,
        1,
        2,
        2,
        2,
        3,
        3,
        4,
        4,
        4,
    ]


@given(st.lists(st.floats(0, 100), min_size=0, max_size=12))
def test_one_time_finds_the_same_row_as_many(edges):
    edges = np.unique(np.round(edges, 6))
    count = len(edges) // 2
    scores = Scores.build(
        edges[0 : 2 * count : 2], edges[1::2], [("Wake", "REM")[i % 2] for i in range(count)]
    )
    times_s = np.add.outer([-1, *edges], [-1e-6, -3e-7, 0, 3e-7, 0.5]).ravel()
    assert [scores.row_at(time_s) for time_s in times_s.tolist()] == scores.rows_at(times_s).tolist()


def test_changing_the_scoring_epoch_rewrites_nothing():
    work = Work().applied(Change((0, 20), Scores.build([0, 10], [10, 20], ["Wake", "REM"])))
    assert work.applied(Change(grid=EpochGrid(4))).scores == work.scores


@given(st.lists(st.floats(0, 1, width=32), min_size=1))
@example([float(np.float32(0.99021554)), float(np.float32(1e-9))])
def test_confidences_survive_json_exactly(values):
    edges = np.arange(len(values) + 2)
    scores = Scores.from_codes(["Wake"], edges[:-1], edges[1:], state=0, confidence=[*values, np.nan])
    assert Scores.from_json(json.loads(json.dumps(scores.to_json(), allow_nan=False))) == scores


@pytest.mark.parametrize("damage", [{"state": [0, 7]}, {"onset_s": [0, 2]}, {"source": [0, 3]}])
def test_inconsistent_json_is_refused(damage):
    with pytest.raises(ValueError, match="inconsistent"):
        Scores.from_json(Scores.build([0, 4], [4, 8], ["Wake", "REM"]).to_json() | damage)


def test_an_import_is_one_undo_with_its_scheme_grid_and_tags():
    history = History(Work())
    history.do("Score", history.work.painting([0, 400], state="NREM"))
    history.do("Tag", Change(added=(Tag(1, 2, "Feeding"),)))
    before = history.work
    other = Work(Scores.build([0], [30], ["N2"]).renamed(HUMAN.names), scheme=HUMAN, grid=EpochGrid(30))
    history.do("Import", before.becoming(other))
    assert (history.work, history.next_undo) == (other, "Import")
    assert history.undo().span_s == (0, 400)
    assert history.work == before
    history.redo()
    assert history.work == other


def test_a_new_scheme_keeps_the_states_in_use():
    work = Work().applied(Work().painting([0, 4], state="NREM")).applied(Change(scheme=HUMAN))
    assert (work.scheme.names, work.scores.state_names()) == ((*HUMAN.names, "NREM"), ["NREM"])


def test_a_refused_change_leaves_the_history_alone():
    history = History(Work())
    history.do("Score", history.work.painting([0, 4], state="Wake"))
    history.undo()
    crowd = Scores.build(np.arange(40), np.arange(40) + 1, [f"State {i}" for i in range(40)])
    with pytest.raises(PsiviewerError, match="32 states"):
        history.do("Import", Change((0, 40), crowd))
    assert (history.next_undo, history.next_redo, history.work) == (None, "Score", Work())


def test_an_empty_stretch_is_no_edit():
    history = History(Work().applied(Work().painting([0, 8], state="Wake")))
    assert history.do("Score", history.work.painting([4, 4], state="REM")) is None


def test_undo_does_not_make_a_tag_that_was_never_there():
    history = History(Work())
    history.do("Edit tag", Change(removed=(Tag(0, 1, "Gone"),), added=(Tag(0, 1, "New"),)))
    history.undo()
    assert history.work == Work()


@pytest.mark.parametrize("grid", [EpochGrid(0.1), EpochGrid(2.5, 1.3), EpochGrid(10 / 3), EpochGrid(30)])
def test_an_epochs_onset_lies_in_it(grid):
    for index in (*range(50), 100_003, 302_399):
        assert grid.index(float(grid.onset(index))) == index
        assert grid.count(float(grid.onset(index + 1))) == index + 1


@pytest.mark.parametrize(
    ("edges", "grid"),
    [
        ([0, 4, 8, 11], EpochGrid(4)),
        ([0, 90, 120, 600, 630], EpochGrid(30)),
        ([0, 1, 5, 9, 13, 17], EpochGrid(4, 1)),
        ([0, 4, 5.5, 8, 12, 16, 20], EpochGrid(4)),
        ([0, 1.234, 7.001, 9], None),
    ],
)
def test_the_grid_is_inferred(edges, grid):
    assert infer_grid(np.array(edges[:-1], float), np.array(edges[1:], float)) == grid


@pytest.mark.parametrize("grid", [EpochGrid(4), EpochGrid(1024 / 300, 0.1), EpochGrid(2.5, 1.25)])
def test_a_span_lies_between_onsets(grid):
    for first in (-2, 0, 1, 7, 302_399):
        assert grid.span(first, first + 2) == tuple(grid.onset([first, first + 3]))


def test_true_runs():
    assert true_runs(np.array([1, 1, 0, 1], bool)).tolist() == [[0, 2], [3, 4]]
