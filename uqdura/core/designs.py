"""Seeds and sampling designs, in standard normal space."""

import secrets
import zlib

import numpy as np
from scipy.special import ndtri

from uqdura.core.errors import InputError, check_choice, check_size
from uqdura.core.types import Array

DESIGNS = ("random", "lhs", "latin-hypercube", "sobol")


def resolve_seed(seed: int | None) -> int:
    """The seed to use and to record: a fresh one when none is given."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number of 0 or more, or None to draw one; got {seed!r}.")
    return int(seed)


def stream(seed: int, purpose: str) -> np.random.Generator:
    """A generator of its own for each purpose, so that one seed never validates on the training points."""
    return np.random.Generator(np.random.SFC64([seed, zlib.crc32(purpose.encode())]))


def standard_points(count: int, dimension: int, design: str, rng: np.random.Generator) -> Array:
    """`count` points of a design, mapped to independent standard normal variables."""
    check_choice("design", design, DESIGNS)
    check_size(f"{count:,} samples", count * dimension)
    if design == "random" or dimension == 0:
        return rng.standard_normal((count, dimension))
    from scipy.stats import qmc

    if design == "sobol":
        cube = qmc.Sobol(dimension, rng=rng).random_base2((count - 1).bit_length())[:count]
        cube += 2.0**-31  # cell centres: the sequence's own points can be exactly 0
    else:
        cube = qmc.LatinHypercube(dimension, rng=rng).random(count)
    return ndtri(cube)
