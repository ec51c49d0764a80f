"""Fitting Ψ as a non-negative sum of alpha pulses, to give each time scale's share of the power."""

from dataclasses import dataclass

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._types import Array

POOR_RESIDUAL = 0.1
_STEPS_PER_DECADE = 8
_LONGEST_SHARE_OF_RANGE = (
    0.6  # a slower pulse has hardly begun within the delays, so its power would be a guess
)


@dataclass(frozen=True)
class Decomposition:
    tau_ms: Array
    shares: Array  # of the fitted power, per time constant
    curves: Array  # time constants × delays; their sum is the fit
    residual: float  # the misfit's size over Ψ's, each delay counting by its log width

    @property
    def poor(self) -> bool:
        return self.residual > POOR_RESIDUAL

    def by_decade(self) -> dict[float, tuple[float, Array]]:
        """The share and curve of each time scale: 1 ms stands for 0.32 to 3.2 ms, and so on."""
        decades = np.floor(np.log10(self.tau_ms) + 0.5 + 1e-9)
        return {
            10.0**decade: (
                float(self.shares[decades == decade].sum()),
                self.curves[decades == decade].sum(axis=0),
            )
            for decade in np.unique(decades).tolist()
        }


def _unit_psi(tau_samples: float, delays: int, window: int, estimator: str) -> Array:
    """What the estimator gives on average for alpha pulses of unit variance."""
    lag, ratio = np.arange(window), np.exp(-1 / tau_samples)
    covariance = ratio**lag * (1 + lag * (1 - ratio**2) / (1 + ratio**2))
    if estimator == "autocovariance":
        # Removing the window's mean takes its variance away, and dividing by N tapers what is left.
        taper = 1 - lag / window
        covariance = taper * (covariance - (2 * taper @ covariance - 1) / window)
    return np.asarray(covariance[:delays] - covariance[1 : delays + 1])


def decompose(psi: Array, rate_hz: float, window_s: float, estimator: str) -> Decomposition:
    from scipy.optimize import nnls

    if len(psi) < 8:
        raise PsiviewerError(f"Ψ has only {len(psi)} delays, too few to fit: lengthen the longest delay.")
    sample_ms = 1000 / rate_hz
    steps = np.arange(
        np.ceil(np.log10(sample_ms / 3) * _STEPS_PER_DECADE),
        np.floor(np.log10(_LONGEST_SHARE_OF_RANGE * len(psi) * sample_ms) * _STEPS_PER_DECADE) + 1,
    )
    tau_ms = 10 ** (steps / _STEPS_PER_DECADE)
    window = max(len(psi) + 1, round(window_s * rate_hz))
    basis = np.array([_unit_psi(tau / sample_ms, len(psi), window, estimator) for tau in tau_ms])
    weights = 1 / np.sqrt(np.arange(len(psi)) + 1.0)
    size = np.linalg.norm(psi * weights)
    if not size > 0:
        raise PsiviewerError("Ψ is zero here, so there is nothing to fit.")
    norms = np.linalg.norm(basis * weights, axis=1)
    solution, misfit = nnls((basis * weights).T / norms, psi * weights / size, maxiter=50 * len(tau_ms))
    powers = solution / norms * size
    return Decomposition(tau_ms, powers / (powers.sum() or 1), powers[:, None] * basis, float(misfit))
