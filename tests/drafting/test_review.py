import numpy as np
import pytest

from psiviewer.drafting._review import REASONS, review_reasons
from psiviewer.scoring._scores import AUTO, IMPORTED, MANUAL, EpochGrid, Scores


def reasons(states, suspect=False, **values):
    edges = np.arange(len(states) + 1) * 4
    scores = Scores.build(edges[:-1], edges[1:], states, **values)
    return [
        REASONS[i] for i in review_reasons(scores, EpochGrid(4), edges[-1], np.full(len(states), suspect))
    ]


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
    ],
)
def test_the_reason_for_the_last_epoch(states, values, last):
    assert reasons(states, **values) == [""] * (len(states) - 1) + [last]


def test_a_rare_transition_of_any_scheme_is_unusual_once_there_are_enough():
    assert reasons(["A", "B"] * 60 + ["C"], source=IMPORTED) == [""] * 120 + ["Unusual transition"]
    assert not any(reasons(["A", "B"] * 10 + ["C"], source=IMPORTED))
