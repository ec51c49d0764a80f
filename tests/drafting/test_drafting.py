"""Drafts of a real mouse and of simulated ones."""

import json
from dataclasses import replace

import numpy as np
import pytest

from psiviewer._errors import PsiviewerError
from psiviewer._types import unwatched
from psiviewer.analysis._settings import Settings
from psiviewer.drafting._classifier import Model
from psiviewer.drafting._draft import draft
from psiviewer.drafting._features import epoch_features, suspect_epochs
from psiviewer.drafting._seeds import NREM, REM, WAKE, rodent_seeds
from psiviewer.engine._analysis import Analysis
from psiviewer.recording._arrays import from_array
from psiviewer.recording._model import Recording
from psiviewer.recording._open import open_recording
from psiviewer.scoring._agreement import compare
from psiviewer.scoring._schemes import HUMAN, RODENT, Scheme, State
from psiviewer.scoring._scores import AUTO, IMPORTED, MANUAL, EpochGrid, Scores
from psiviewer.scoring.formats._read import read_scores
from psiviewer.simulation._mouse import Mouse
from psiviewer.simulation._writers import simulate
from tests.making import animal_of

GRID, NONE = EpochGrid(4), Scores.build()


class Subject:
    def __init__(self, path):
        recording = open_recording([path])
        self.analysis = Analysis(recording, animal_of(recording, 1), Settings())
        self.truth = read_scores(path.with_name(f"{path.stem}-scores.csv")).scores.renamed(RODENT.names)
        self.states = self.truth.values_at("state", self.analysis.midpoints_s)
        self.features = epoch_features(self.analysis, False, unwatched)

    def labels(self, every=5, grid=GRID):
        edges = grid.onset(np.arange(grid.count(self.truth.stop_s) + 1))
        return self.truth.cut(edges).take(slice(None, None, every))

    def draft(self, scores=NONE, scheme=RODENT, grid=GRID, **options):
        return draft(self.analysis, scores, scheme, grid, unwatched, **options)

    def agreement(self, result):
        """Over the drafted epochs alone."""
        return compare(self.truth, result.scores.take(result.scores.source == AUTO))

    def seeds(self, kept, emg):
        """The states that get examples when only the `kept` epochs were recorded, and what is said."""
        features = {name: values[kept] for name, values in self.features.items() if emg or name != "emg"}
        try:
            seeds, notices = rodent_seeds(
                features, ~suspect_epochs(self.analysis)[kept], self.analysis.has_ufc, 4
            )
        except PsiviewerError as error:
            assert "score a few" in str(error)
            return set(), ""
        return set(seeds.tolist()) - {-1}, " ".join(notices)


@pytest.fixture(scope="module")
def real(shared):
    return Subject(shared / "data" / "recordings" / "mouse-200hz.edf")


@pytest.fixture(scope="module")
def fast(simulated):
    return Subject(simulated)


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    path = tmp_path_factory.mktemp("simulated") / "mouse.edf"
    simulate(Mouse(hours=1.5, rate_hz=200, seed=7, gain=0.3, drift=0.3, artifacts_per_hour=6), path)
    return Subject(path)


@pytest.fixture(params=["real", "fast", "slow"])
def subject(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize(("eeg_only", "floor"), [(False, 0.95), (True, 0.92)])
def test_the_real_mouse_from_every_fifth_label(real, eeg_only, floor):
    result = real.draft(real.labels(), eeg_only=eeg_only)
    assert real.agreement(result).kappa >= floor
    assert (result.drafted_epochs, "emg" in result.model.features) == (270, not eeg_only)
    assert result.estimate.confusion.sum() == 68


def test_a_simulated_mouse_from_a_few_labels(slow):
    assert slow.agreement(slow.draft(slow.labels(10))).kappa >= 0.9


@pytest.mark.parametrize("eeg_only", [False, True])
def test_no_labels(subject, eeg_only):
    result = subject.draft(eeg_only=eeg_only)
    assert subject.agreement(result).agreement >= 0.9
    assert result.estimate is None
    assert "seems absent" not in " ".join(result.notices)
    assert "REM" in result.model.states or "REM" in " ".join(result.notices)


@pytest.mark.parametrize("emg", [True, False])
@pytest.mark.parametrize("states", [{WAKE}, {NREM}, {WAKE, NREM}, {NREM, REM}], ids=str)
def test_no_state_is_invented_or_wrongly_called_absent(subject, states, emg):
    found, said = subject.seeds(np.isin(subject.states, list(states)), emg)
    assert found <= states
    assert not (NREM in states and "Sleep seems absent" in said)
    assert not (REM in states and "REM seems absent" in said)
    if states == {WAKE, NREM}:
        assert found == states and "absent" in said


@pytest.mark.parametrize("emg", [True, False])
def test_sleep_seems_absent_from_the_real_mouses_wake(real, emg):
    found, said = real.seeds(real.states == WAKE, emg)
    assert found == {WAKE} and "Sleep seems absent" in said


def test_rem_is_not_called_absent_where_it_is_much_of_the_sleep(slow):
    first = np.flatnonzero(slow.states == REM)[0]
    nrem, rem, wake = (np.flatnonzero(slow.states == state) for state in (NREM, REM, WAKE))
    found, _ = slow.seeds(np.r_[nrem[nrem < first][-25:], rem[:20], wake[:60]], emg=True)
    assert found == {WAKE, NREM, REM}
    assert "Sleep seems absent" not in slow.seeds(np.r_[rem[:20], wake[:80]], emg=True)[1]


def test_a_fading_signal_does_not_blur_wake_into_sleep(slow):
    states = np.tile(slow.states, 32)  # two days, over which the amplitude falls to a quarter
    fading = np.linspace(0, 2 * np.log10(0.25), len(states))
    features = {name: np.tile(slow.features[name], 32) + fading for name in ("delta", "theta", "sc")}
    seeds, _ = rodent_seeds(features, np.tile(~suspect_epochs(slow.analysis), 32), False, 4)
    assert ((seeds == NREM) == (states == NREM)).mean() >= 0.9


def test_a_lost_emg_is_not_taken_for_sleep(slow):
    lost = np.arange(len(slow.states)) % 500 < 150
    features = slow.features | {"emg": np.where(lost, np.nan, slow.features["emg"])}
    seeds, _ = rodent_seeds(features, ~suspect_epochs(slow.analysis), False, 4)
    assert (slow.states[seeds == NREM] == WAKE).mean() < 0.05


def test_the_scorers_own_work_is_never_overwritten(fast):
    own = (
        fast.labels()
        .painted(np.array([[101.0, 107]]), state="REM", source=MANUAL)  # wrong, and off the grid
        .painted(np.array([[200.0, 204]]), state="Unscored", artifact=True)
        .painted(np.array([[300.0, 304]]), state="NREM", source=IMPORTED, unsure=True, confidence=0.25)
    )
    stale = own.painted(np.array([[4.0, 8]]), state="REM", source=AUTO, unsure=True)
    scores = fast.draft(stale).scores
    assert scores.take(scores.source != AUTO) == own
    redone = scores.between(4, 8)
    assert (redone.state_names(), redone.unsure.tolist()) == (["Wake"], [True])
    confidence = scores.confidence[scores.source == AUTO]
    assert ((confidence >= 0.333) & (confidence <= 1)).all()
    assert fast.draft(scores).scores == scores  # a draft does not learn from itself


@pytest.mark.parametrize("grid", [EpochGrid(2.5), EpochGrid(10, 3), EpochGrid(30)])
def test_any_scheme_and_scoring_epoch(fast, grid):
    names = ("Up", "Deep", "Dream")
    scheme = Scheme("Mine", tuple(State(name, "", "#000000") for name in names[::-1]))
    result = fast.draft(replace(fast.labels(2, grid), names=names), scheme, grid)
    assert np.isin(result.scores.edges(), grid.onset(np.arange(1000))).all()
    assert result.drafted_epochs == grid.count(1800) // 2
    assert compare(replace(fast.labels(1, grid), names=names), result.scores).agreement >= 0.9


def test_a_state_with_no_example_is_not_drafted(fast):
    labels = fast.labels()
    result = fast.draft(labels.take(labels.state != REM))
    assert set(result.scores.used_names) == {"Wake", "NREM"}
    assert result.notices == ["No epoch is scored as REM, so none is drafted as such."]


def test_only_rodents_are_drafted_from_nothing(fast):
    with pytest.raises(PsiviewerError, match="only for rodents"):
        fast.draft(scheme=HUMAN)


def test_flat_signal_is_left_unscored(slow):
    samples = slow.analysis.eeg.read(0, 200 * 1200)

    def drafted():
        recording = Recording("flat", [(from_array(samples, 200), 0.0)])
        analysis = Analysis(recording, animal_of(recording), Settings())
        return draft(analysis, slow.labels().between(0, 1000), RODENT, GRID, unwatched).scores

    samples[200 * 1100 :] = 0
    assert drafted().stop_s == 1100
    samples[:] = 0
    with pytest.raises(PsiviewerError, match="no usable EEG"):
        drafted()


@pytest.fixture(scope="module")
def model(fast):
    return fast.draft(fast.labels()).model


def test_a_saved_model_drafts_alike(fast, model, tmp_path):
    model.save(path := tmp_path / "model.json")
    assert json.loads(path.read_text())["format"] == "psiviewer-model"
    result = fast.draft(model=Model.load(path))
    assert (result.scores, result.notices) == (fast.draft(model=model).scores, [])
    assert fast.agreement(result).kappa >= 0.9


def test_a_model_says_where_it_does_not_fit(fast, model):
    with pytest.raises(PsiviewerError, match="needs an EMG"):
        fast.draft(model=model, eeg_only=True)
    with pytest.raises(PsiviewerError, match="fitted at 5 kHz"):
        fast.draft(model=replace(model, rate_hz=5000))
    assert "4 s epochs" in fast.draft(grid=EpochGrid(10), model=model).notices[0]
    assert (
        "differs much" in fast.draft(model=replace(model, centre=model.centre + 3 * model.scale)).notices[0]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "newer")]
    + [
        (change, "damaged")
        for change in (
            {"format": "other"},
            {"bias": [0]},
            {"bias": [0, 0, float("nan")]},
            {"transitions": np.eye(3).tolist()},
            {"states": ["Wake", "wake", "REM"]},
            {"states": ["Wake", "Unscored", "REM"]},
            {"rate_hz": 0},
        )
    ],
)
def test_a_bad_model_is_refused(model, tmp_path, change, message):
    model.save(path := tmp_path / "model.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(PsiviewerError, match=message):
        Model.load(path)
