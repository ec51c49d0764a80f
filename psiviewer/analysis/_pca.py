"""Principal components of standardised columns, fed a block of rows at a time."""

import numpy as np

from psiviewer._types import Array


class StandardisedPca:
    def __init__(self, columns: int) -> None:
        self._count = 0
        self._mean = np.zeros(columns)
        self._scatter = np.zeros((columns, columns))

    def add(self, rows: Array) -> None:
        if not len(rows):
            return
        mean = rows.mean(axis=0, dtype=float)
        centred, shift, total = rows - mean, mean - self._mean, self._count + len(rows)
        self._scatter += centred.T @ centred + np.outer(shift, shift) * self._count * len(rows) / total
        self._mean += shift * len(rows) / total
        self._count = total

    def solve(self, components: int) -> None:
        """Sets `components` and `explained`; both are padded with zeros if there are too few columns."""
        covariance = self._scatter / max(1, self._count)
        sd = np.sqrt(np.diag(covariance))
        self._scale = np.where(sd > 0, sd, 1)
        variances, vectors = np.linalg.eigh(covariance / np.outer(self._scale, self._scale))
        variances, vectors = np.maximum(variances[::-1], 0), vectors.T[::-1][:components]
        # A component's sign is arbitrary; this choice keeps the picture from flipping between runs.
        vectors = vectors * np.sign(vectors[np.arange(len(vectors)), np.abs(vectors).argmax(axis=1)])[:, None]
        spare = components - len(vectors)
        self.components = np.pad(vectors, ((0, spare), (0, 0)))
        self.explained = np.pad(variances[:components] / (variances.sum() or 1), (0, spare))

    def project(self, rows: Array) -> Array:
        return (rows - self._mean) / self._scale @ self.components.T
