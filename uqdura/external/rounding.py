"""Telling a number that was rounded on its way through a file from one that was changed."""

import numpy as np

from uqdura.core.types import Array

_SINGLE_PRECISION = 1e-6  # a smaller relative difference needs no explanation
_HALF_DIGIT = 0.56  # of the last digit kept: a little over a half, for a number that was rounded twice
_THREE_DIGITS = 0.0051  # the most that rounding to three significant digits changes a number
_SLIGHT = 0.1  # of the scatter: coarser rounding than that hides too much to pass


def is_rounding(written: Array, true: Array) -> Array:
    """Where `written` is `true`, rounded or cut at some digit."""
    with np.errstate(all="ignore"):
        error = np.abs(written - true)
        found = (written == true) | (np.isfinite(error) & (error <= _SINGLE_PRECISION * np.abs(true)))
        if found.all():
            return found
        leading, cut = 10.0 ** np.floor(np.log10(np.abs(true))), np.abs(written) < np.abs(true)
        for digits in range(8):
            unit = leading * 10.0 ** (1 - digits)
            whole = np.abs(written / unit - np.round(written / unit)) < 1e-6
            found |= whole & (error < unit * np.where(cut, 1.0, _HALF_DIGIT))
    return found


def agrees(written: Array, true: Array, scatter: Array | float) -> Array:
    """Where `written` is a rounding of `true` that keeps three digits, or is slight beside the scatter."""
    with np.errstate(invalid="ignore"):
        slight = np.abs(written - true) <= np.fmax(_THREE_DIGITS * np.abs(true), _SLIGHT * scatter)
    return (written == true) | (slight & is_rounding(written, true))
