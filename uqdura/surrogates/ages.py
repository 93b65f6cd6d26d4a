"""Prediction between a surrogate's training ages."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from uqdura.core.types import Array
from uqdura.numerics.probability import varies


def interpolation_matrix(trained: Array, wanted: Array) -> Array:
    """Weights (trained, wanted) of a cubic spline in √t, in which diffusion fronts are straight lines."""
    weights = (trained[:, None] == wanted).astype(float)
    between = ~weights.any(axis=0)
    if between.any() and len(trained) > 1:
        weights[:, between] = CubicSpline(np.sqrt(trained), np.eye(len(trained)))(np.sqrt(wanted[between])).T
    return weights if len(trained) > 1 else np.ones(weights.shape)


def interpolation_doubt(trained: Array, wanted: Array, values: Array) -> Array:
    """How far another sound interpolation of the training runs differs, over the output's standard deviation."""
    if len(trained) < 2:
        return np.zeros(len(wanted))
    spline = values @ interpolation_matrix(trained, wanted)
    axis = np.log if trained[0] > 0 else np.cbrt
    other = PchipInterpolator(axis(trained), values, axis=1)(axis(wanted))
    gap = np.sqrt(((spline - other) ** 2).mean(axis=0))
    return np.where(varies(spline), gap / np.maximum(spline.std(axis=0), 1e-300), 0.0)
