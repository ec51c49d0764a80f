import numpy as np
import pytest
from numpy.testing import assert_allclose

from psiviewer.drafting._markov import estimate_transitions, estimate_with_brief, for_epoch, smooth, sticky


def naive(likelihood, transitions):
    forward, backward = likelihood.copy(), np.ones_like(likelihood)
    for i in range(1, len(likelihood)):
        forward[i] *= forward[i - 1] @ transitions
        forward[i] /= forward[i].sum()
        backward[-i - 1] = transitions @ (likelihood[-i] * backward[-i])
        backward[-i - 1] /= backward[-i - 1].sum()
    return forward * backward / (forward * backward).sum(axis=1, keepdims=True)


@pytest.mark.parametrize("count", [1, 2, 3, 15, 16, 17, 5000])
@pytest.mark.parametrize("states", [1, 3, 5])
def test_smoothing_equals_a_naive_forward_backward(count, states):
    rng = np.random.default_rng(count)
    likelihood, transitions = (
        np.exp(-20 * rng.random((count, states))),
        rng.dirichlet(np.ones(states), states),
    )
    assert_allclose(smooth(likelihood, transitions), naive(likelihood, transitions), rtol=1e-9)


def test_one_weak_epoch_gives_way_to_its_neighbours():
    likelihood = np.array([[0.9, 0.1]] * 3 + [[0.3, 0.7]] + [[0.9, 0.1]] * 3)
    assert smooth(likelihood, sticky(2, 4)).argmax(axis=1).tolist() == [0] * 7


def test_transitions_are_counted_between_known_epochs_over_a_prior():
    # The prior is 20 steps from each state, a tenth of which leave it.
    transitions = estimate_transitions(1.0 * (np.array([0, 0, 1, -1, 0, 1, 1])[:, None] == [0, 1]), 12)
    assert_allclose(transitions, [[19 / 23, 4 / 23], [2 / 21, 19 / 21]])


def test_a_state_is_left_as_soon_whatever_the_epoch():
    assert_allclose(for_epoch(np.array([[0.9, 0.1], [0.5, 0.5]]), 4, 8), [[0.81, 0.19], [0.75, 0.25]])


def test_brief_bouts_get_transitions_of_their_own():
    # State 0 comes as often for one epoch as for a hundred.
    path = np.tile(np.repeat([1, 0, 1, 0], [50, 1, 50, 100]), 200)
    lasting, other, brief, _ = estimate_with_brief(path, 2, 4)
    assert_allclose([lasting[0], other[0], other[2], brief[1]], [0.99, 0.01, 0.01, 205 / 220], atol=0.001)
