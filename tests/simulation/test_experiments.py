"""Each experiment's "Expected" column, against theory written out here."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kurtosis

from psiviewer import PsiviewerError
from psiviewer.simulation._experiments import EXPERIMENTS, diffusion, run, spectrum
from psiviewer.simulation._pulses import Pulse, pulse_signal, waveform


def outcomes(name, duration_s=None):
    for title, setup in EXPERIMENTS[name].cases.items():
        yield title, setup, run(replace(setup, duration_s=duration_s or setup.duration_s), seed=1)


def shape(pulse, t):
    """In continuous time, with unit area."""
    w, r = pulse.width_ms, pulse.rise_ms
    if pulse.shape == "dual-exponential":
        return (np.exp(-t / w) - np.exp(-t / r)) / (w - r)
    return {"exponential": np.exp(-t / w) / w, "alpha": t / w**2 * np.exp(-t / w), "square": (t < w) / w}[
        pulse.shape
    ]


def theory(setup, outcome):
    step_ms, total = 1000 / setup.rate_hz, sum(pulse.share for pulse in setup.pulses)
    return sum(
        pulse.share / total * shape(pulse, outcome.delay_ms + step_ms / 2) * step_ms for pulse in setup.pulses
    )


def lagged_theory(setup, outcome):
    """Exact for a sampled pulse, which `theory` is not when the pulse lasts about one sample."""
    total, psi = sum(pulse.share for pulse in setup.pulses), 0
    for pulse in setup.pulses:
        samples = shape(pulse, np.arange(2500) * 1000 / setup.rate_hz)
        sums = np.correlate(samples, samples, "full")[len(samples) - 1 :][: len(outcome.psi) + 1]
        psi -= pulse.share / total * np.diff(sums) / sums[0]
    return psi


def near(psi, expected, share_of_peak):
    return np.abs(psi - expected).max() < share_of_peak * np.abs(expected).max()


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_expected_curve_is_what_a_long_signal_gives(name):
    for title, _, outcome in outcomes(name, 1200):
        assert near(outcome.psi, outcome.expected, 0.1), title


def test_recovery():
    for title, setup, outcome in outcomes(
        "Recovery", 1200
    ):  # at 80 s, chance alone reaches a tenth of the peak
        if setup.pulses[0].shape in ("capacitor", "triangle"):
            width = 50 + 12 * (setup.pulses[0].shape == "capacitor")
            assert (
                outcome.psi[:width].sum() == pytest.approx(1, abs=0.1)
                and outcome.psi[width * 2 // 3] > 0.1 * outcome.psi.max()
            ), title
        else:
            assert near(outcome.psi, theory(setup, outcome), 0.05), title


def test_density():
    excess = []
    for title, setup, outcome in outcomes("Density"):
        excess.append(kurtosis(outcome.signal))
        assert near(outcome.psi / outcome.signal.var(), theory(setup, outcome), 0.1), title
    assert excess[:4] == sorted(excess[:4], reverse=True) and excess[0] > 50 and abs(excess[-1]) < 0.1


def test_width():
    low_shares = {}
    for title, setup, outcome in outcomes("Width", 600):
        assert outcome.signal.var() == pytest.approx(1, abs=0.1), title
        hz, density = spectrum(outcome.signal, setup.rate_hz)
        low_shares.setdefault(setup.pulses[0].shape, []).append(density[hz <= 2].sum() / density.sum())
    assert len(low_shares) == 4 and all(np.diff(shares).min() > 0 for shares in low_shares.values())


def test_diffusion():
    for (title, _, outcome), end in zip(outcomes("Diffusion"), (50, 70), strict=True):
        spread = diffusion(outcome.signal, 150)[1] / (np.sqrt(2) * outcome.signal.std())
        assert spread[0] == 0 and spread[12] < 0.65 and np.abs(spread[end:] - 1).max() < 0.06, title


@pytest.mark.parametrize("name", ["Square mixtures", "Alpha mixtures", "Mixed kinds"])
def test_mixtures_are_sums_with_the_shares_as_areas(name):
    for title, setup, outcome in outcomes(name):
        expected = lagged_theory(setup, outcome)
        assert np.abs(np.cumsum(outcome.psi - expected)).max() < 0.03, title
        assert near(outcome.psi, expected, 0.1), title


def test_a_brief_pulse_with_two_percent_is_the_tallest_peak():
    *_, (_, _, outcome) = outcomes("Alpha mixtures")
    assert outcome.delay_ms[outcome.psi.argmax()] <= 2 and outcome.psi.max() > 2 * outcome.psi[100]


def test_rhythmic_rate():
    late = []
    for title, _, outcome in outcomes("Rhythmic rate", 600):
        assert outcome.psi.min() < 0 and 70 < outcome.delay_ms[:125][outcome.psi[:125].argmin()] < 105, title
        late.append(np.abs(outcome.psi[375:]).max())
    assert late[0] > late[1] > late[2] and late[3] > late[4] > late[5]


def test_amplitudes():
    for title, setup, outcome in outcomes("Amplitudes"):
        assert near(outcome.psi, theory(setup, outcome), 0.08), title


def test_jitter():
    repeats = []
    for title, setup, outcome in outcomes("Jitter", 600):
        assert outcome.delay_ms[outcome.psi[:40].argmax()] == pytest.approx(5, abs=1.5), title
        assert outcome.psi[:40].max() == pytest.approx(theory(setup, outcome).max(), rel=0.25), title
        repeats.append(np.abs(outcome.psi[150:]).max())
    assert np.diff(repeats[:5]).max() < 0 and repeats[-1] < 0.05 * repeats[0]


@pytest.mark.parametrize("name", ["capacitor", "triangle", "dual-exponential", "square"])
def test_a_pulse_has_unit_energy(name):
    assert np.square(waveform(Pulse(shape=name, width_ms=20, rise_ms=4), 1000)).sum() == pytest.approx(1)


def test_a_seed_gives_one_signal():
    a, b, c = (pulse_signal([Pulse()], 1, 1000, seed) for seed in (1, 1, 2))
    assert np.array_equal(a, b) and not np.allclose(a, c)


@pytest.mark.parametrize(
    "fields",
    [{"shape": "x"}, {"width_ms": 0}, {"shape": "dual-exponential"}, {"rhythm_band_hz": 2}, {"share": -1}],
)
def test_an_impossible_pulse_is_refused(fields):
    with pytest.raises(PsiviewerError):
        Pulse(**fields)
