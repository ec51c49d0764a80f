from itertools import groupby, pairwise

import numpy as np
import pytest

from psiviewer.drafting._rules import obeying
from psiviewer.scoring._recipes import METHODS, Recipe, Rules

NAMES = ("Wake", "NREM", "REM")


def ruled(text, rules):
    """Capitals are the scorer's own, and a dot has no signal."""
    path = np.array(["wnr".find(letter) for letter in text.lower()])
    fixed = np.array([letter.isupper() for letter in text])
    result = obeying(rules, path, np.where(path[:, None] == np.arange(3), 0.8, 0.1), fixed, NAMES, 4)
    return "".join("wnr."[state] for state in result)


@pytest.mark.parametrize(
    ("text", "rules", "expected"),
    [
        ("nnnwwnnn", Rules(12), "nnnnnnnn"),
        ("nnnwwwnnn", Rules(12), "nnnwwwnnn"),
        ("nnnWnnn", Rules(12), "nnnwnnn"),
        ("nnnwwnwwnnn", Rules(12), "nnnwwwwwnnn"),
        ("..w..", Rules(12), "..w.."),
        ("wwwwrrwww", Rules(0, True), "wwwwwwwww"),
        ("nnrrrwrrrr", Rules(0, True), "nnrrrrrrrr"),
        ("nnWWRR", Rules(0, True), "nnwwrr"),
        ("ww.rr", Rules(0, True), "ww.rr"),
    ],
)
def test_cases(text, rules, expected):
    assert ruled(text, rules) == expected


@pytest.mark.parametrize("seed", range(30))
def test_any_draft_comes_to_obey_and_the_scorers_epochs_stay(seed):
    rng = np.random.default_rng(seed)
    belief = np.repeat(rng.dirichlet(np.ones(3), 150), rng.integers(1, 7, 150), axis=0)
    path, least = belief.argmax(axis=1), int(rng.integers(1, 6))
    fixed = rng.random(len(path)) < 0.05 * (seed % 2)
    result = obeying(Rules(4 * least, True), path, belief, fixed, NAMES, 4)
    assert (result[fixed] == path[fixed]).all()
    bouts = [list(rows) for _, rows in groupby(range(len(path)), result.__getitem__)]
    assert all(len(rows) >= least or fixed[rows].any() for rows in bouts)
    assert all((result[a[0]], result[b[0]]) != (0, 2) or fixed[b].any() for a, b in pairwise(bouts))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rules", [Rules(), Rules(7.5), Rules(3600, True)], ids=str)
def test_a_recipe_survives_as_a_number_and_as_words(method, rules):
    recipe = Recipe(method, rules)
    assert Recipe.from_code(recipe.code) == Recipe.from_text(recipe.text) == recipe and recipe.code > 0
