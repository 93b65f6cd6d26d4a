"""The two-step backward differentiation formula on uneven steps, which every time-stepping solver uses."""

from uqdura.numerics.types import Array


def backward_weights(ratio: Array) -> tuple[Array, Array]:
    """`(inertia, share)` of y' = y + inertia·(last change) + share·step·f(y'), for a step `ratio` times the last.

    A ratio of 0 gives backward Euler.
    """
    return ratio**2 / (1 + 2 * ratio), (1 + ratio) / (1 + 2 * ratio)
