"""Whole surfaces drawn at random: every input on every cell."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.special import chdtri, softmax

from uqdura.core.arguments import InputsLike
from uqdura.core.conditioned import Conditioned
from uqdura.core.designs import stream
from uqdura.core.errors import InputError, check_choice
from uqdura.core.model import BaseModel
from uqdura.core.structure import Structure, shares_of
from uqdura.core.types import Array
from uqdura.fields.field import Grid, default_field, read_fields
from uqdura.fields.located import Kriging, Ties, apart, read_cores, read_located
from uqdura.fields.samplers import sampler_for
from uqdura.numerics.probability import effective_count

_BLOCK = 2**16  # points held at once
_FEWEST_DRAWS = 100  # of a posterior, that readings may leave without a warning
_MISFIT = 1e-4  # the chance that readings which do follow their field are said not to
_LOOSE = 0.02  # an error of the correlation that is worth a warning


class Surfaces:
    """The fields of a model's inputs. Each input has random streams of its own, so two designs share their draws."""

    def __init__(
        self,
        model: BaseModel,
        inputs: InputsLike | Conditioned,
        *,
        surface: Any,
        cell: float,
        fields: Any,
        readings: Any,
        error: Any,
        seed: int,
    ) -> None:
        self.grid, self.seed, self.notes, given = Grid(surface, cell), seed, list[str](), read_fields(fields)
        shares = {name: field.reducible for name, field in given.items() if field.reducible is not None}
        if isinstance(inputs, Conditioned):
            structure = inputs.structure_for(model, shares, stream(seed, "structure"))
            self.notes += structure.overruled(shares)
            self.located = read_located(model, structure.inputs, readings, error, self.grid)
        else:
            bound = model.bind(inputs)[0]
            self.located = read_located(model, bound, readings, error, self.grid)
            # A function's input that is given a field varies, whatever the others do.
            own = shares_of(model, bound, {})
            named = {check_choice("random input", name, own): own[name] for name in (*given, *self.located)}
            whole = shares_of(model, bound, named | shares) if given else own
            structure = Structure.before(bound, whole, first=tuple(self.located))
        for name in given:
            check_choice("random input", name, structure.names)
        self.structure, self.inputs = structure, structure.inputs
        varying = [name for name, share in zip(structure.names, structure.shares, strict=True) if share < 1]
        self.fields = {name: given.get(name, default_field(name)) for name in (*varying, *self.located)}
        unread = cache(lambda field: sampler_for(field, self.grid, np.zeros((0, 2))))  # alike fields share a factor
        self._samplers = {
            name: sampler_for(field, self.grid, self.located[name].points)
            if name in self.located
            else unread(replace(field, reducible=None))
            for name, field in self.fields.items()
        }
        self._krigings = {name: Kriging(self._samplers[name], each.survey) for name, each in self.located.items()}
        self.cores, self._ties = np.zeros((0, 2)), dict[str, Ties]()
        self._tie(inputs, *read_cores(readings, self.grid))
        self._weights = self._weigh_draws()
        self._check_fields(given)

    def _tie(self, inputs: object, labels: list[Any], points: Array) -> None:
        """Lead the fields through the cores. The update took those as independent, so close ones cannot all be met."""
        if not labels:
            return
        if not isinstance(inputs, Conditioned):
            raise InputError("A column 'core' locates the cores of a posterior. Give one, or leave that column out.")
        self.cores = points
        for name, scores in inputs._scores_at(labels).items():
            if name in self.fields and name not in self.located:
                kept = apart(points, max(self.fields[name].length, float(np.hypot(*self.grid.steps))))
                self._samplers[name] = sampler_for(self.fields[name], self.grid, points[kept])
                self._ties[name] = Ties(self._samplers[name], scores[:, kept])
                if close := [str(label) for number, label in enumerate(labels) if number not in kept]:
                    self.notes.append(
                        f"The map of {name} does not follow core {', '.join(close[:5])}{', …' * (len(close) > 5)}, "
                        "which lies within a correlation length of an earlier one. List the worst cores first."
                    )

    def _check_fields(self, given: dict[str, Any]) -> None:
        names, cell = self.structure.names, self.grid.steps[[len(self.grid.x) > 1, len(self.grid.y) > 1]].max(initial=0)
        for pair in self.inputs.dependence.pairs:
            if (later := max(pair, key=names.index)) in self.located:
                raise InputError(
                    f"{' and '.join(pair)} depend on each other, so located readings of {later} cannot be used. Give "
                    "them to update as readings=, and leave them out here."
                )
        if common := [name for name in given if self.structure.shares[names.index(name)] == 1 != given[name].reducible]:
            self.notes.append(
                f"{', '.join(common)} is common to the whole surface. To let it vary, lower its reducible."
            )
        if coarse := [name for name, field in self.fields.items() if cell / 4 < field.length < 2 * cell * (1 - 1e-9)]:
            self.notes.append(
                f"The cells are over half the correlation length of {', '.join(coarse)}, so their size affects the "
                f"result. Take cell={min(self.fields[name].length for name in coarse) / 2:g}."
            )
        for name, sampler in self._samplers.items():
            if sampler.error > _LOOSE:
                self.notes.append(
                    f"The correlation of {name} holds only to {sampler.error:.2f} on this grid. Take larger cells."
                )

    def _weigh_draws(self) -> Array | None:
        """The weight of each draw of a posterior, by the readings that it has not already learnt from."""
        structure, logs = self.structure, np.zeros(0 if self.structure.centres is None else len(self.structure.centres))
        for name, kriging in self._krigings.items():
            values, share = self.located[name].survey.values, structure.shares[structure.names.index(name)]
            if name in structure.learnt and structure.centres is not None and structure.scatters is not None:
                centres, scatters = (
                    x[:, structure.learnt.index(name)] for x in (structure.centres, structure.scatters)
                )
                known = np.isin(
                    values.astype(np.float32), np.asarray(structure.surveys.get(name, []), np.float32)
                ).all()
                logs += 0.0 if known else kriging.log_likelihood(centres, scatters)
                misfit = kriging.misfit(centres.mean(), np.quantile(scatters, 0.95))
            else:
                misfit = kriging.misfit(kriging.centre(share)[0], np.sqrt(1 - share))
            if misfit > chdtri(len(values), _MISFIT):
                self.notes.append(
                    f"The readings of {name} differ {np.sqrt(misfit / len(values)):.1f} times more than its field and "
                    "their error allow, so the map is too sure. Shorten the field's length, take the exponential "
                    "kernel, or learn the scatter first with update(readings=)."
                )
        weights = softmax(logs) if logs.any() else None
        if weights is not None and effective_count(weights) < _FEWEST_DRAWS:
            self.notes.append(
                f"The readings leave only {effective_count(weights):.0f} of the posterior's draws. Give them to update "
                "as readings= too."
            )
        return weights

    def _structures(self, count: int) -> tuple[Array, Array, Array]:
        """The centres and scatters of each surface, and the row of a posterior's draws that they come from."""
        structure, rng = self.structure, stream(self.seed, "structures")
        draws = 1 if structure.centres is None else len(structure.centres)
        weights = self._weights
        rows = np.resize(rng.permutation(draws), count) if weights is None else rng.choice(draws, count, p=weights)
        centres, scatters = structure.draw(count, rng, rows)
        for column, (name, share) in enumerate(zip(structure.names, structure.shares, strict=True)):
            if name not in structure.learnt:
                mean, std = self._krigings[name].centre(share) if name in self._krigings else (0.0, np.sqrt(share))
                centres[:, column] = mean + std * stream(self.seed, f"centre {name}").standard_normal(count)
        return centres, scatters, rows

    def blocks(self, count: int) -> Iterator[dict[str, Array]]:
        """The columns `(surfaces · cells,)` of `count` surfaces, a few at a time."""
        streams, cells = {name: stream(self.seed, f"field {name}") for name in self.fields}, self.grid.count
        (centres, scatters, rows), size = self._structures(count), max(1, _BLOCK // cells)
        for start in range(0, count, size):
            scores = {}
            for column, name in enumerate(self.structure.names):
                centre, scatter = centres[start : start + size, column], scatters[start : start + size, column]
                scores[name] = centre
                if name in self.fields:
                    values, points = self._samplers[name].draw(len(centre), streams[name])
                    if name in self._krigings:
                        values = self._krigings[name].conditioned(values, points, centre, scatter, streams[name])
                    elif name in self._ties:
                        values = self._ties[name].conditioned(values, points, centre, scatter, rows[start:][:size])
                    scores[name] = (centre[:, None] + scatter[:, None] * values).ravel()
            yield self._columns(scores, min(size, count - start) * cells)

    def _columns(self, scores: dict[str, Array], points: int) -> dict[str, Array]:
        """An input that is common to a surface is transformed once for it."""

        def spread(values: Array) -> Array:
            return values if len(values) == points else np.repeat(values, self.grid.count)

        if self.inputs.dependence:
            return self.inputs.from_standard(np.array([*map(spread, scores.values())]).T)
        drawn = {name: spread(law.from_standard(scores[name])) for name, law in self.inputs.laws.items()}
        return drawn | {name: np.full(points, value) for name, value in self.inputs.constants.items()}
