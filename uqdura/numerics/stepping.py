"""Marching a batch of conservation problems through time, each sample on its own clock.

The steps are laid down beforehand and do not depend on the solution, so results are smooth in the inputs. Only
a sample whose Newton iteration fails leaves that schedule: it halves its step, then doubles its way back.
"""

from dataclasses import dataclass

import numpy as np

from uqdura.numerics.backward import backward_weights
from uqdura.numerics.newton import Balance, Faces, PerSample, select, solve_step
from uqdura.numerics.types import Array

_SHORTEST_STRIDE = 2.0**-24  # of a scheduled step
_SPARE_ATTEMPTS, _ATTEMPTS_PER_STEP = 400, 8  # the work allowed to a sample before it is given up
_LEAK, _NEGLIGIBLE = 1e-2, 1e-6  # the imbalance that fails a step: shares of what it moves, and of what is held


@dataclass(frozen=True)
class Schedule:
    """Steps of about `growth`·(t + `onset`), up to a longest step."""

    onset: float
    growth: float

    def time(self, clock: Array, longest: Array) -> Array:
        """The time after `clock` steps, a number that need not be whole."""
        growing = np.minimum(clock, np.maximum(np.log(longest / (self.growth * self.onset)), 0.0) / self.growth)
        return self.onset * np.expm1(self.growth * growing) + (clock - growing) * np.minimum(longest, 1e300)


def graded_nodes(length: Array, scale: float, cells: int) -> Array:
    """Nodes from 0 to each `length`, shaped `(samples, cells + 1)`, spaced in proportion to their depth + `scale`."""
    return scale * np.expm1(np.log1p(length / scale)[:, None] * np.linspace(0.0, 1.0, cells + 1))


def node_volumes(nodes: Array) -> Array:
    """The length that belongs to each node: half of the cell on either side."""
    spacings = np.diff(nodes, prepend=nodes[:, :1], append=nodes[:, -1:])
    return (spacings[:, 1:] + spacings[:, :-1]) / 2


def march(
    balance: Balance, start: Array, x: PerSample, nodes: Array, times: Array, schedule: Schedule, longest_step: Array
) -> dict[str, Array]:
    """Integrate by the two-step backward differentiation formula, from the unknowns `start` at time 0.

    `start` is shaped `(unknown, samples, nodes)`, and `x` holds the first values of the local fields. Returns each
    field at the sorted `times`, as `(samples, times, nodes)`, and for each equation, as `(samples, times, equation)`,
    what the specimen has "gained" and what has "entered" it. Values between steps are interpolated, so they do not
    depend on the other times asked for. A sample that is given up is NaN from then on.
    """
    count = len(nodes)
    zeros = np.zeros(count)
    x = {**x, "volumes": node_volumes(nodes), "spacings": np.diff(nodes), "time": zeros[:, None]}
    x["step"] = x["span"] = zeros[:, None]
    with np.errstate(all="ignore"):  # a trial step may overflow; its sample then fails to converge
        now = _settle(balance, start, _prepared(balance, x), np.zeros((count, len(start))))
        first_total = now["total"]
        results = {name: np.full((count, len(times), *now[name].shape[1:]), np.nan) for name in now}
        for name in ("unknowns", "storage", "time"):
            del results[name]
        for name, values in results.items():
            values[:, times == 0] = now[name][:, None]
        before = {**now, "time": now["time"] - np.inf}
        track = {"row": np.arange(count), "clock": zeros, "stride": zeros + 1, "longest": longest_step}
        attempts = 0
        while True:
            going = (now["time"][:, 0] < times[-1]) & (track["stride"] >= _SHORTEST_STRIDE)
            going &= attempts < _SPARE_ATTEMPTS + _ATTEMPTS_PER_STEP * track["clock"]
            if not going.any():
                break
            if not going.all():
                x, now, before, track = (select(part, going) for part in (x, now, before, track))
            end = schedule.time(track["clock"] + track["stride"], track["longest"])
            new, converged = _try_step(balance, x, before, now, end[:, None])
            _record(results, times, track["row"], converged, (before, now, new))
            if balance.remember:
                x = {**x, **_merge(converged, balance.remember(x, new), x)}
            before, now = _merge(converged, now, before), _merge(converged, new, now)
            track.update(_advance_clock(track["clock"], track["stride"], converged))
            attempts += 1
    results["gained"] = results.pop("total") - first_total[:, None]
    return results


def _prepared(balance: Balance, x: PerSample) -> PerSample:
    return {**x, **balance.prepare(x)} if balance.prepare else x


def _try_step(
    balance: Balance, x: PerSample, before: PerSample, now: PerSample, end: Array
) -> tuple[dict[str, Array], Array]:
    """The state at `end`, and which samples reached it. The first step, with no past, is backward Euler."""
    span = end - now["time"]
    ratio = span / (now["time"] - before["time"])

    def extrapolated(name: str, weight: Array) -> Array:
        return now[name] + _along_samples(weight, now[name]) * (now[name] - before[name])

    inertia, share = backward_weights(ratio)
    past = {name: extrapolated(name, inertia) for name in ("storage", *balance.local)}
    x = _prepared(balance, {**x, **past, "time": end, "span": span, "step": span * share})
    trend = ratio * (now["unknowns"] - before["unknowns"]).swapaxes(0, 1)
    unknowns, converged = solve_step(balance, now["unknowns"].swapaxes(0, 1) + balance.clip(trend), x)
    entered = extrapolated("entered", inertia)
    new = _settle(balance, unknowns, x, entered)
    return new, converged & _conserves(new["storage"], new["entered"] - entered, x)


def _conserves(storage: Array, inflow: Array, x: PerSample) -> Array:
    """Whether what a step stored is what came in. A stiff law can shorten Newton's updates far from the solution."""
    stored = (storage - x["storage"]) * x["volumes"][:, None]
    allowed = _LEAK * np.abs(stored) + _NEGLIGIBLE * np.abs(storage) * x["volumes"][:, None]
    return (np.abs(stored.sum(axis=2) - inflow) <= allowed.sum(axis=2)).all(axis=1)


def _settle(balance: Balance, unknowns: Array, x: PerSample, entered: Array) -> dict[str, Array]:
    """All that is kept of a solved step, with the sample as first axis."""
    terms = balance.terms(np.ascontiguousarray(unknowns[:, None]), x, Faces(x["spacings"]))
    storage = np.stack([values[0] for values in terms.storage], axis=1)
    return {
        **{name: values[0] for name, values in terms.fields.items()},
        "time": x["time"],
        "unknowns": unknowns.swapaxes(0, 1),
        "storage": storage,
        "total": (storage * x["volumes"][:, None]).sum(axis=2),
        "entered": entered + x["step"] * np.concatenate([values[0] for values in terms.inflow], axis=1),
    }


def _advance_clock(clock: Array, stride: Array, converged: Array) -> dict[str, Array]:
    """Halve the stride after a failure; double it after a success, where that leads back to the schedule."""
    clock = np.where(converged, clock + stride, clock)
    longer = np.where((stride < 1) & (clock % (2 * stride) == 0), 2 * stride, stride)
    return {"clock": clock, "stride": np.where(converged, longer, stride / 2)}


def _along_samples(column: Array, like: Array) -> Array:
    return column.reshape(-1, *(1,) * (like.ndim - 1))


def _merge(chosen: Array, new: PerSample, old: PerSample) -> dict[str, Array]:
    if chosen.all():
        return dict(new)
    return {name: np.where(_along_samples(chosen, values), values, old[name]) for name, values in new.items()}


def _record(
    results: dict[str, Array], times: Array, rows: Array, converged: Array, states: tuple[PerSample, ...]
) -> None:
    """Fill in the times that the last step passed, by the parabola through the last three states."""
    before, now, new = states
    sample, index = np.nonzero((now["time"] < times) & (times <= new["time"]) & converged[:, None])
    if not sample.size:
        return
    time, (first, middle, last) = times[index], (state["time"][sample, 0] for state in states)
    bend = (time - middle) * (time - last) / (last - first)
    ahead, behind = (time - middle + bend) / (last - middle), bend / (middle - first)
    for name, values in results.items():
        centre = now[name][sample]
        values[rows[sample], index] = (
            centre
            + _along_samples(ahead, centre) * (new[name][sample] - centre)
            - _along_samples(behind, centre) * (centre - before[name][sample])
        )
