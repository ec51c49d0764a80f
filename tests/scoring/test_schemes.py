import json

import pytest

from psiviewer._errors import PsiviewerError
from psiviewer.scoring._schemes import HUMAN, RODENT, Scheme, State, scheme_for


def test_the_built_in_keys_and_rows():
    assert {s.name: s.keys for s in RODENT.states} == {"Wake": "W2", "NREM": "N3", "REM": "R1"}
    assert "".join(s.keys for s in HUMAN.states) == "W123R"
    assert HUMAN.rows == ("Wake", "REM", "N1", "N2", "N3")
    assert HUMAN.including(["Drowsy"]).rows == ("Drowsy", *HUMAN.rows)


@pytest.mark.parametrize("scheme", [RODENT, HUMAN, Scheme("Mine", (State("Éveil", "e", "#aabbcc", False),))])
def test_a_scheme_is_plain_data(scheme):
    assert Scheme.from_json(json.loads(json.dumps(scheme.to_json()))) == scheme


@pytest.mark.parametrize(
    ("name", "keys", "colour", "message"),
    [
        (" ", "", "#000000", "needs a name"),
        ("unscored", "", "#000000", "needs a name"),
        ("WAKE", "", "#000000", "Two states"),
        ("Mine", "w", "#000000", "two states"),
        ("Mine", "a", "#000000", "cannot score"),
        ("Mine", "+", "#000000", "cannot score"),
        ("Mine", "", "red", "colour"),
    ],
)
def test_a_bad_state_is_refused(name, keys, colour, message):
    with pytest.raises(PsiviewerError, match=message):
        Scheme("Mine", (*RODENT.states, State(name, keys, colour)))


def test_further_states_are_added_once_whatever_their_case():
    scheme = RODENT.including(["wake", "Quiet wake", "Drowsy", "drowsy"])
    assert [(s.name, s.keys, s.sleep) for s in scheme.states[3:]] == [
        ("Quiet wake", "", False),
        ("Drowsy", "", True),
    ]


def test_the_scheme_that_fits_best_is_chosen():
    assert scheme_for(["Wake", "N2"]) == HUMAN
    assert scheme_for(["Wake", "REM"]) == RODENT
    assert scheme_for(["Wake", "REM"], HUMAN) == HUMAN
    assert scheme_for(["NREM"], HUMAN) == RODENT
