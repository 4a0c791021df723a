"""Counting modes by the inertia of symmetric matrices."""

import numpy as np


def negative_eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """How many eigenvalues of each symmetric matrix, shape (..., n, n), are negative.

    Rows and columns are equilibrated first, which keeps the inertia and saves small eigenvalues from rounding.
    """
    largest = np.abs(matrices).max(-1)
    scale = 1 / np.sqrt(np.where(largest > 0, largest, 1))
    return (np.linalg.eigvalsh(matrices * scale[..., None] * scale[..., None, :]) < 0).sum(-1)
