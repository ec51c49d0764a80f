import numpy as np
import pytest

from psiviewer.drafting._review import ORDERS, REASONS, Queue, without_spill
from psiviewer.scoring._scores import AUTO, IMPORTED, MANUAL, EpochGrid, Scores


def reasons(states, suspect=False, **values):
    edges = np.arange(len(states) + 1) * 4
    scores = Scores.build(edges[:-1], edges[1:], states, **values)
    queue = Queue.of(scores, EpochGrid(4), np.full(len(states), suspect))
    found = dict(zip(queue.epochs.tolist(), queue.reasons, strict=True))
    return [REASONS[found.get(epoch, 0)] for epoch in range(len(states))]


@pytest.mark.parametrize(
    ("states", "values", "last"),
    [
        (["Wake"], {"source": AUTO, "confidence": 0.89}, "The draft is doubtful here"),
        (["Wake"], {"source": AUTO, "confidence": 0.9}, ""),
        (["Wake"], {"source": IMPORTED, "confidence": 0.5}, ""),
        (["Wake"], {"source": MANUAL, "unsure": True}, "Flagged as unsure"),
        (["Wake"], {"source": AUTO, "confidence": 0.5, "unsure": True}, "Flagged as unsure"),
        (["Wake", "REM"], {"source": IMPORTED}, "Unusual transition"),
        (["REM", "N3"], {"source": AUTO}, "Unusual transition"),
        (["Wake", "REM"], {"source": MANUAL}, ""),
        (["NREM", "REM"], {"source": AUTO}, ""),
        (["Wake", "Unscored", "REM"], {"source": AUTO}, ""),
        (["Unscored"], {"suspect": True}, "Possible artifact"),
        (["Wake"], {"suspect": True, "source": AUTO}, "Possible artifact"),
        (["Wake"], {"suspect": True, "source": AUTO, "artifact": True}, ""),
        (["Wake"], {"suspect": True, "source": MANUAL}, ""),
        (["Wake"], {"suspect": True, "source": MANUAL, "recipe": 2}, "Possible artifact"),
        (["Wake"], {"suspect": True, "source": MANUAL, "recipe": 2, "review": 1}, ""),
        (["Unscored"], {"suspect": True, "dismissed": True}, ""),
        (["Wake", "Wake"], {"suspect": True, "source": AUTO, "artifact": [True, False]}, ""),
    ],
)
def test_the_reason_for_the_last_epoch(states, values, last):
    assert reasons(states, **values) == [""] * (len(states) - 1) + [last]


def test_a_rare_transition_of_any_scheme_is_unusual_once_there_are_enough():
    assert reasons(["A", "B"] * 60 + ["C"], source=IMPORTED) == [""] * 120 + ["Unusual transition"]
    assert not any(reasons(["A", "B"] * 10 + ["C"], source=IMPORTED))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("seed", range(5))
def test_one_round_of_the_queue_meets_every_epoch_once(order, seed):
    rng, edges = np.random.default_rng(seed), np.arange(201) * 4
    confidence = rng.choice([0.5, 0.6, 0.7, 0.99], 200)
    states = np.repeat(["Wake", "NREM"] * 10, 10).tolist()
    queue = Queue.of(
        Scores.build(edges[:-1], edges[1:], states, source=AUTO, confidence=confidence),
        EpochGrid(4),
        np.zeros(200, bool),
    )
    met, here = [], (-1, -1.0)
    while not (step := queue.following(*here, 1, order))[1]:
        met += queue.group(step[0], order).tolist()
        here = (queue.epochs[step[0]], queue.sureness[step[0]])
    doubtful = np.flatnonzero(confidence < 0.9).tolist()
    assert met == (sorted(doubtful, key=confidence.__getitem__) if order == "doubt" else doubtful)
    assert queue.epochs[step[0]] == met[0] and queue.following(met[0], queue.sureness[step[0]], -1, order)[1]


def test_review_stops_on_an_artifact_and_not_on_the_clean_epochs_beside_it():
    suspect = np.array([1, 0, 1, 1, 0, 1, 1, 1, 0, 1, 1, 1, 1], bool)
    delta = np.array([5, 0, 3, 9, 0, 4, 9, 4, 0, 2, 9, 8, 2.0])
    assert np.flatnonzero(without_spill(suspect, delta)).tolist() == [0, 3, 6, 10, 11]
