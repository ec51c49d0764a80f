import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import psiviewer
from psiviewer.analysis._psi import component
from psiviewer.analysis._settings import ESTIMATORS, Settings
from tests.making import in_memory, noise, whole


def by_definition(window, delays, estimator):
    n = len(window)
    if estimator == "variance":
        return np.diff([0, *(np.var(window[k:] - window[:-k], ddof=1) for k in range(1, delays + 1))]) / 2
    centred = window - window.mean()
    return -np.diff([centred[: n - k] @ centred[k:] / n for k in range(delays + 1)])


def check_reference(recording, reference):
    for estimator in ("variance", "autocovariance"):
        results, expected = (
            psiviewer.analyze(recording, eeg=recording.channels[0].name, estimator=estimator),
            reference[f"psi_{estimator}"],
        )
        assert results.psi.shape == expected.shape
        assert (np.abs(results.psi - expected).max(axis=1) <= 1e-5 * np.abs(expected).max(axis=1)).all()
    for name, tolerance in {"ufc": 1e-4, "sc": 1e-4, "delta": 0.02, "theta": 0.02, "emg": 0.02}.items():
        if name in reference:
            np.testing.assert_allclose(getattr(results, name), reference[name], rtol=tolerance)
    return results


def test_the_simulated_reference(data):
    check_reference(
        psiviewer.open_recording(data / "pulses-5khz.edf"), dict(np.load(data / "pulses-5khz.npz"))
    )


@pytest.mark.parametrize("name", ["mouse-200hz", "rodent-1khz"])
def test_the_real_references(shared, name):
    recording = psiviewer.open_recording(shared / "data" / "recordings" / f"{name}.edf")
    results = check_reference(recording, dict(np.load(shared / "reference" / f"{name}.npz")))
    assert np.isnan(results.ufc).all()
    if name == "mouse-200hz":
        assert np.corrcoef(np.log(results.sc), np.log(results.delta))[0, 1] == pytest.approx(0.91, abs=0.005)


@given(
    rate_hz=st.sampled_from([100, 128, 200.5, 256, 976.5625, 1000]),
    epoch_s=st.sampled_from([1, 2.5, 4]),
    overlap_s=st.sampled_from([0, 0.5, 1.25, 2, 7]),
    max_delay_ms=st.sampled_from([10, 100, 600]),
    estimator=st.sampled_from(ESTIMATORS),
    seconds=st.floats(4, 14),
)
def test_every_epoch_follows_the_definition(rate_hz, epoch_s, overlap_s, max_delay_ms, estimator, seconds):
    signal = noise(seconds, rate_hz, channels=1)[0]
    psi = whole(
        in_memory(signal, rate_hz, Settings(epoch_s, overlap_s, max_delay_ms, estimator), chunk_epochs=4)
    )
    assert len(psi) == int(len(signal) / rate_hz / epoch_s)
    margin = round(overlap_s * rate_hz)
    padded = np.pad(signal, (margin, margin + 1), "reflect")
    for epoch, row in enumerate(psi):
        window = padded[round(epoch * epoch_s * rate_hz) :][: round(epoch_s * rate_hz) + 2 * margin]
        expected = by_definition(window, len(row), estimator)
        assert np.abs(row - expected).max() <= 1e-5 * np.abs(expected).max()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_large_offset_and_drift_cost_no_accuracy(estimator):
    signal = noise(16, 5000, channels=1)[0] + 50_000 + np.linspace(0, 3000, 80_000)
    row = whole(in_memory(signal, 5000, Settings(max_delay_ms=20, estimator=estimator)))[1]
    expected = by_definition(signal[10_000:50_000], 100, estimator)
    assert np.abs(row - expected).max() <= 1e-5 * np.abs(expected).max()


def test_a_bad_sample_spoils_only_the_windows_that_hold_it():
    clean = noise(40, 1000)
    spoiled = clean.copy()
    spoiled[0, 17_000] = np.inf
    psi = whole(in_memory(spoiled, 1000))
    assert np.flatnonzero(np.isnan(psi).all(axis=1)).tolist() == [3, 4]
    np.testing.assert_array_equal(
        np.delete(psi, [3, 4], 0), np.delete(whole(in_memory(clean, 1000)), [3, 4], 0)
    )


def test_a_component_counts_its_last_element_by_its_fraction():
    psi = np.arange(1.0, 21)
    assert component(psi, 0.6, 12_500) == 28 + 4
    assert component(psi, 0.6, 5000) == 6
    assert np.isnan(component(psi, 0.6, 1000))


def test_the_sc_does_not_depend_on_the_delays_shown():
    short, long = (in_memory(noise(12, 1000), 1000, Settings(max_delay_ms=ms)) for ms in (20, 250))
    short.finish(), long.finish()
    np.testing.assert_allclose(short.measures["sc"], long.measures["sc"], rtol=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        {"epoch_s": 0},
        {"epoch_s": np.nan},
        {"overlap_s": -1},
        {"max_delay_ms": 0},
        {"max_delay_ms": 8000},
        {"estimator": "x"},
    ],
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(psiviewer.PsiviewerError, match="must be"):
        Settings(**settings)
