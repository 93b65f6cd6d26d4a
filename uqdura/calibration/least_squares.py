"""Bounded least squares from several starts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import ndtr, stdtrit

from uqdura.calibration.drawing import fit_drawing
from uqdura.calibration.measurements import Layout, Measurements
from uqdura.core.arguments import InputsLike, ModelLike, TableLike
from uqdura.core.designs import resolve_seed, standard_points, stream
from uqdura.core.errors import InputError, RunError, check_choice, check_count, warn
from uqdura.core.function_model import as_model
from uqdura.core.inputs import Inputs, as_inputs, correlated_as
from uqdura.core.model import BaseModel
from uqdura.core.results import Result, table
from uqdura.core.types import Array
from uqdura.numerics.probability import Z95
from uqdura.runs.dispatch import Dispatcher
from uqdura.runs.runs import domain_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration(Result):
    """Inputs fitted to measurements by least squares.

    Attributes:
        estimates: The fitted value of each input, in the model's units.
        lower: The lower ends of their linearised 95 % intervals.
        upper: The upper ends.
        correlation: The correlation between the estimates.
        identifiable: Whether the readings fix every parameter; if not, the warnings say why.
        converged: Whether the best descent met its tolerance.
        rmse: The root mean square residual, in the output's unit.
        r2: The usual, centred R².
        inputs: The given inputs with the estimates in place.
        data: The readings, each with its `fitted` value and whether it was `used`.
        drawing: The points, curves and axis labels that `plot` draws.
    """

    estimates: xr.DataArray
    lower: xr.DataArray
    upper: xr.DataArray
    correlation: xr.DataArray
    identifiable: bool
    converged: bool
    rmse: float
    r2: float
    inputs: Inputs
    data: pd.DataFrame
    drawing: tuple[pd.DataFrame, dict[str, pd.Series], tuple[str, str]]

    def to_frame(self) -> pd.DataFrame:
        """Each estimate with its interval and its unit."""
        frame = table({"estimate": self.estimates, "lower": self.lower, "upper": self.upper})
        return frame.assign(unit=[self.inputs.units.get(name, "") for name in frame.index])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The measurements and the fitted curves."""
        from uqdura.plots.calibration import plot_fit

        return plot_fit(*self.drawing, ax)

    def _title(self) -> str:
        return f"Least-squares fit to {self.data['used'].sum()} readings: RMS error {self.rmse:.3g}, R² {self.r2:.4f}"


class _Box:
    """Parameters as the unit cube, on a log scale where their bounds span over a factor of 30."""

    def __init__(self, model: BaseModel, parameters: Sequence[str] | Mapping[str, Any], given: Inputs) -> None:
        names = [parameters] if isinstance(parameters, str) else list(parameters)
        specs, bounds = model.specs_for({**given, **dict.fromkeys(names)}), []
        for name in names:
            own = parameters[name] if isinstance(parameters, Mapping) else None
            pair = np.asarray(specs[check_choice("input", name, specs)].range if own is None else own, dtype=float)
            if pair.shape != (2,) or not np.isfinite(pair).all() or pair[0] >= pair[1]:
                raise InputError(f"Give {name!r} finite bounds, lower first: parameters={{{name!r}: (lower, upper)}}.")
            specs[name].check_typical(float(np.clip(specs[name].range[0], *pair)))  # bounds in another unit
            bounds.append(pair)
        if not names:
            raise InputError("Name at least one input to fit in parameters=.")
        self.names, ends = names, np.array(bounds).T
        self.logged = (ends[0] > 0) & (ends[1] > 30 * ends[0])
        self._start, self._end = np.where(self.logged, np.log(np.where(self.logged, ends, 1)), ends)

    def values(self, unit: Array) -> Array:
        scaled = self._start + unit * (self._end - self._start)
        return np.where(self.logged, np.exp(np.where(self.logged, scaled, 0)), scaled)


def _best_fit(
    residuals: Callable[[Array], Array], size: int, starts: int, step: float, rng: np.random.Generator
) -> Any:
    """Descend from the best of a space-filling set of points. Each Jacobian is one batch of runs."""

    def jacobian(unit: Array) -> Array:
        ends = np.clip(unit + step * np.concatenate([np.eye(size), -np.eye(size)]), 0, 1)
        ahead, behind = np.split(residuals(ends), 2)
        return np.nan_to_num((ahead - behind).T / np.diag(ends[:size] - ends[size:]))

    cloud = ndtr(standard_points(max(32 * size, 4 * starts), size, "sobol", rng))
    costs = (residuals(cloud) ** 2).sum(axis=1)
    order = [row for row in np.argsort(costs) if np.isfinite(costs[row])]
    if not order:
        raise RunError("The model failed at every trial point. Check the bounds, and try one point with run_model.")
    options = {"bounds": (0, 1), "xtol": 1e-9, "ftol": 1e-9, "gtol": 1e-12, "max_nfev": 60}
    fits = [
        least_squares(lambda unit: residuals(unit[None])[0], cloud[row], jacobian, **options) for row in order[:starts]
    ]
    return sorted(fits, key=lambda fit: fit.cost)


def _doubts(box: _Box, fits: list[Any], reach: Array, correlation: Array, variance: float) -> list[str]:
    """Why the estimates are not identifiable, if they are not."""
    best, names, reasons = fits[0], np.array(box.names), []
    spans = box.values(np.clip(best.x + reach, 0, 1)) / np.maximum(box.values(np.clip(best.x - reach, 0, 1)), 1e-300)
    if (loose := (reach > 0.5) | (box.logged & (spans > 30))).any():
        reasons.append(f"the data hardly constrain {', '.join(names[loose])}")
    first, second = np.nonzero(np.triu(np.abs(correlation), 1) > 0.995)
    reasons += [
        f"{names[i]} and {names[j]} trade off (correlation {correlation[i, j]:.3f})"
        for i, j in zip(first, second, strict=True)
    ]
    if any(2 * (fit.cost - best.cost) < variance and (np.abs(fit.x - best.x) > 2 * reach + 0.02).any() for fit in fits):
        reasons.append("other values fit as well")
    return reasons


def _used_rows(data: Measurements, skip_surface: bool) -> Array:
    if (data.relations != "=").any():
        raise InputError("Least squares takes exact readings. For bounds (a relation of < or >), use uq.update.")
    if not skip_surface:
        return np.ones(len(data.frame), dtype=bool)
    if "position" not in data.frame:
        raise InputError("skip_surface drops each profile's first slice, so the measurements need a 'position'.")
    keys = [data.frame[name] for name in ("core", "time") if name in data.frame] or [np.zeros(len(data.frame))]
    return (data.frame["position"] > data.frame["position"].groupby(keys).transform("min")).to_numpy()


def calibrate(
    model: ModelLike,
    inputs: InputsLike,
    data: TableLike,
    *,
    parameters: Sequence[str] | Mapping[str, Sequence[float] | None],
    output: str | None = None,
    error: ArrayLike | None = None,
    skip_surface: bool = False,
    starts: int = 4,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Calibration:
    """Fit some inputs to measurements by least squares, the others held at their means (a model's error: median).

    Args:
        model: A built-in model, a surrogate or a function.
        inputs: The laws and constants. Those that are fitted may be left out.
        data: A table with `time` in years, a column named after the output and, for profiles, `position` in mm. A
            column named after an input sets it for that row.
        parameters: The inputs to fit, within their physical ranges; or a mapping of them to `(lower, upper)` in the
            model's units.
        output: The measured column, if the table has several that could be.
        error: The standard deviation of a reading, or of each, in the readings' unit; by default the column `error`,
            or estimated from the residuals.
        skip_surface: Whether to leave out the outermost slice of each profile.
        starts: The number of descents, from the best of a space-filling set of points.
        seed: Fixes those points; by default one is drawn and recorded.
        n_jobs: The number of workers, or -1 for all cores. By default only a costly built-in model uses any.
        progress: Whether to show a progress bar; by default only in terminals and notebooks.

    Returns:
        The estimates with their intervals, and the inputs with the estimates in place.

    Examples:
        >>> import uqdura as uq
        >>> readings = {"time": [4, 9, 16, 25], "depth": [6.1, 8.8, 12.1, 15.0]}
        >>> fit = uq.calibrate(lambda rate, t: rate * t**0.5, {}, readings, parameters={"rate": (0.1, 10)}, seed=0)
        >>> round(fit.estimates.item(), 2)
        3.0
    """
    model, given, seed = as_model(model), as_inputs(inputs), resolve_seed(seed)
    given = model.anchored(given)
    box = _Box(model, parameters, given)
    readings = Measurements(model, data, given, output, error, box.names)
    used, layout, size = _used_rows(readings, skip_surface), readings.layout(), len(box.names)
    if clash := set(box.names) & set(layout.conditions):
        raise InputError(f"{clash.pop()!r} is set by the measurements, so it cannot be fitted too.")
    freedom = int(used.sum()) - size
    if freedom < 0:
        raise InputError(f"{used.sum()} readings cannot fix {size} parameters. Fit fewer, or add readings.")
    # The model's own check wants every input, so those that the fit or the rows set get a stand-in.
    specs = model.specs_for({**given, **dict.fromkeys([*box.names, *layout.conditions])})
    stand_ins = {name: specs[name].placeholder for name in (*box.names, *layout.conditions) if name not in given}
    bound, defaults = model.bind(correlated_as(given, {**given.as_written(), **stand_ins}))
    declared, dispatcher = model.specs_for(bound), Dispatcher(model, n_jobs, progress)
    fixed = {name: declared[name].held(value) for name, value in bound.items()}

    def samples(unit: Array) -> dict[str, Array]:
        columns = {name: np.full(len(unit), value) for name, value in fixed.items()}
        return columns | dict(zip(box.names, box.values(unit).T, strict=True))

    def predict(unit: Array, plan: Layout = layout) -> Array:
        return plan.read(dispatcher.run(plan.columns(samples(unit)), plan.times))

    scale = readings.errors if readings.errors is not None else np.full(len(used), np.abs(readings.values).max() or 1.0)
    try:
        fits = _best_fit(
            lambda unit: ((predict(unit) - readings.values) / scale)[:, used],
            size,
            check_count("starts", starts, 1, 1000),
            max(1e-6, model.gradient_step / 20),
            stream(seed, "calibration"),
        )
        best = fits[0]
        fitted, drawing = (
            predict(best.x[None])[0],
            fit_drawing(readings, used, lambda plan: predict(best.x[None], plan)[0]),
        )
    finally:
        dispatcher.close()
    reach, correlation, reasons, notes = _uncertainty(box, fits, freedom, readings.errors is not None)
    dispatcher.watch.require_smooth("Least squares", model.gradient_step, "Fit a surrogate of it, and calibrate that")
    notes += dispatcher.watch.notes()
    if model.approximate:
        notes += domain_note(model.outside_domain(layout.columns(samples(best.x[None]))))
    for note in notes:
        warn(note)
    misses, estimates, names = (fitted - readings.values)[used], box.values(best.x), {"input": box.names}
    unset = stand_ins.keys() - set(box.names)
    result = bound.replace(**dict(zip(box.names, estimates, strict=True)))
    if unset:
        result = correlated_as(result, {k: v for k, v in result.as_written().items() if k not in unset})
    return Calibration(
        estimates=xr.DataArray(estimates, names),
        lower=xr.DataArray(box.values(np.clip(best.x - reach, 0, 1)), names),
        upper=xr.DataArray(box.values(np.clip(best.x + reach, 0, 1)), names),
        correlation=xr.DataArray(correlation, {**names, "other_input": box.names}),
        identifiable=not reasons,
        converged=bool(best.success),
        rmse=float(np.sqrt(np.mean(misses**2))),
        r2=float(1 - np.mean(misses**2) / (readings.values[used].var() or np.nan)),
        inputs=result,
        data=readings.frame.assign(fitted=fitted, used=used),
        drawing=drawing,
        model_runs=dispatcher.runs,
        seed=seed,
        warnings=tuple(notes),
        defaults={name: str(value) for name, value in defaults.items()},
    )


def _uncertainty(
    box: _Box, fits: list[Any], freedom: int, errors_known: bool
) -> tuple[Array, Array, list[str], list[str]]:
    """Half-widths in the unit cube, the correlation, the reasons to doubt identifiability, and the warnings."""
    best = fits[0]
    scatter = 2 * best.cost / freedom if freedom else np.inf
    variance, quantile = (1.0, Z95) if errors_known else (scatter, stdtrit(max(freedom, 1), 0.975))
    _, singular, axes = np.linalg.svd(best.jac, full_matrices=False)
    inverse = (axes.T / np.maximum(singular, 1e-9 * singular[0] + 1e-100) ** 2) @ axes
    spread = np.sqrt(np.diag(inverse))
    reach, correlation = quantile * np.sqrt(variance) * spread, inverse / np.outer(spread, spread)
    reach = np.where(spread * singular[0] > 1e7, np.inf, reach)  # a direction in which nothing changes at all
    reasons = _doubts(box, fits, reach, correlation, variance)
    notes = [f"The parameters are not identifiable: {'; '.join(reasons)}. Fix one, or add other readings."] * bool(
        reasons
    )
    if (edge := np.minimum(best.x, 1 - best.x) < 1e-4).any():
        notes.append(f"{', '.join(np.array(box.names)[edge])} ended on a bound, where the intervals are only rough.")
    if errors_known and freedom and scatter > 1 + 4 * np.sqrt(2 / freedom):
        notes.append(f"The residuals are {scatter**0.5:.1f} times the stated error, so the intervals are too narrow.")
    if not best.success:
        notes.append("The fit had not converged when it stopped. Narrow the bounds, or raise starts.")
    return reach, correlation, reasons, notes
