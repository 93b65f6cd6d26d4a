"""Scanning curves between the main isotherms, with the turning points that each node remembers.

Node values are shaped `(..., samples, nodes)`. Both laws start on the main desorption curve.
"""

from collections.abc import Callable

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.moisture.sorption import Isotherm

NESTED_LOOPS = 8
"""How many open loops a node remembers under Mualem's law. Beyond that it forgets the innermost."""

_DRY, _SATURATED = 40.0, -40.0  # ln P_c at the two ends of the main curves
_SMALLEST_REVERSAL = 1e-4  # in S. Rubin's curves never rejoin the one they left, so noise must not start one.


def mualem_memory(point: Array) -> dict[str, Array]:
    """The turning points of nodes that have dried from saturation to `point`.

    A point is ln P_c followed by the shares that are filled, along the last axis. Loop k has dried to
    "dry_turns"[:, k] and then wetted to "wet_turns"[:, k]. Spare loops sit at the current point.
    """
    dry, wet = (np.repeat(point[:, None], NESTED_LOOPS, axis=1) for _ in range(2))
    dry[:, 0], wet[:, 0] = 0.0, 1.0
    dry[:, 0, :, 0], wet[:, 0, :, 0] = _DRY, _SATURATED
    return {"dry_turns": dry, "wet_turns": wet}


def _open_loop(log_pressure: Array, x: Columns) -> tuple[Array, Array]:
    """Whether each node dries on its way to that pressure, and the innermost loop that it leaves open."""
    dry, wet = x["dry_turns"][..., 0], x["wet_turns"][..., 0]
    drying, trial = log_pressure > wet[:, -1], log_pressure[..., None, :]
    loop = np.where(drying, (dry > trial).sum(axis=-2) - 1, (wet < trial).sum(axis=-2))
    return drying, np.clip(loop, 0, dry.shape[1] - 1)


def mualem_scan(log_pressure: Array, x: Columns, share: int, domains: Callable[[Array], tuple[Array, Array]]) -> Array:
    """A filled share on the current scanning curve (Mualem II; Pradelle 2017, eq. 1.28, 1.29, 1.43 and 1.44).

    From the turning point (P_1, S_1), S = S_1 + [L(P_c) − L(P_1)]·[1 − H], with H taken at P_c when drying and
    at P_1 when wetting. `domains` gives L and 1 − H. A loop that closes is forgotten, with its turning points.
    """
    drying, loop = _open_loop(log_pressure, x)
    place = (np.arange(loop.shape[-2])[:, None], loop, np.arange(loop.shape[-1]))
    turn_pressure, turn_share = (
        np.where(drying, x["wet_turns"][(*place, entry)], x["dry_turns"][(*place, entry)]) for entry in (0, 1 + share)
    )
    (filled, emptied), (turn_filled, turn_emptied) = domains(log_pressure), domains(turn_pressure)
    return turn_share + (filled - turn_filled) * np.where(drying, emptied, turn_emptied)


def mualem_remember(point: Array, x: Columns) -> dict[str, Array]:
    """The turning points once the nodes have moved to `point`."""
    drying, loop = (values[:, None] for values in _open_loop(point[..., 0], x))
    slots = np.arange(x["dry_turns"].shape[1])[:, None]
    closed = (slots > loop) | (drying & (slots == slots[-1]))
    wetted = closed | (~drying & (slots == loop))
    return {
        "dry_turns": np.where(closed[..., None], point[:, None], x["dry_turns"]),
        "wet_turns": np.where(wetted[..., None], point[:, None], x["wet_turns"]),
    }


def rubin_memory(saturation: Array, pressure: Array) -> dict[str, Array]:
    """The curve that each node follows, by its origin and direction (−1 for drying), and how far it has gone."""
    return {
        "origin_saturation": np.full(saturation.shape, np.inf),  # so far away that the curve is the main one
        "origin_pressure": pressure,
        "direction": np.full(saturation.shape, -1.0),
        "reached_saturation": saturation,
        "reached_pressure": pressure,
    }


def rubin_pressure(log_saturation: Array, x: Columns, drying: Isotherm, wetting: Isotherm) -> Array:
    """Capillary pressure on the current scanning curve (Rubin; Pradelle 2017, eq. 1.23 and 1.24).

    P_c = P_main(S) + [P_1 − P_main(S)]·exp(−γ|S − S_1|), kept between the main curves.
    """
    saturation = np.exp(log_saturation)
    onwards = x["direction"] * (saturation - x["reached_saturation"]) >= 0
    wets = onwards == (x["direction"] > 0)
    turn_saturation = np.where(onwards, x["origin_saturation"], x["reached_saturation"])
    turn_pressure = np.where(onwards, x["origin_pressure"], x["reached_pressure"])
    highest = np.exp(drying.log_pressure(log_saturation))
    lowest = np.minimum(np.exp(wetting.log_pressure(log_saturation)), highest)
    main, shape = np.where(wets, lowest, highest), np.where(wets, x["rubin_wetting_shape"], x["rubin_drying_shape"])
    pressure = main + (turn_pressure - main) * np.exp(-shape * np.abs(saturation - turn_saturation))
    return np.clip(pressure, lowest, highest)


def rubin_remember(saturation: Array, pressure: Array, x: Columns) -> dict[str, Array]:
    """The memory once the nodes have moved to that state."""
    advance = x["direction"] * (saturation - x["reached_saturation"])
    turned = advance < -_SMALLEST_REVERSAL
    moved = turned | (advance >= 0)
    return {
        "origin_saturation": np.where(turned, x["reached_saturation"], x["origin_saturation"]),
        "origin_pressure": np.where(turned, x["reached_pressure"], x["origin_pressure"]),
        "direction": np.where(turned, -x["direction"], x["direction"]),
        "reached_saturation": np.where(moved, saturation, x["reached_saturation"]),
        "reached_pressure": np.where(moved, pressure, x["reached_pressure"]),
    }
