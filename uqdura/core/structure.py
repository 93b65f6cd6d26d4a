"""Inputs over a whole structure: a part that all its places share, and a part that differs between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from uqdura.core.errors import InputError, check_choice, check_number
from uqdura.core.inputs import Inputs, joined
from uqdura.core.model import BaseModel
from uqdura.core.types import Array

_UNDECLARED = 0.5
"""The share of a function's input when nothing at all is said: neither kind of uncertainty is ruled out."""


def check_shares(shares: object, names: list[str]) -> dict[str, float]:
    """`reducible` as a user gives it: one share for all, or some by name."""
    given = shares if isinstance(shares, Mapping) else {} if shares is None else dict.fromkeys(names, shares)
    for name, share in given.items():
        if not 0 <= check_number(f"The reducible share of {check_choice('random input', name, names)}", share) <= 1:
            raise InputError(f"The reducible share of {name!r} must lie from 0 to 1; got {share}.")
    return {name: check_number(name, share) for name, share in given.items()}


def shares_of(model: BaseModel, inputs: Inputs, given: Mapping[str, float]) -> dict[str, float]:
    """Each random input's share: as given, or as declared. The rest have a half, or 1 once some are given."""
    specs, rest = model.specs_for(inputs), 1.0 if given else _UNDECLARED
    if getattr(model, "origin", None):  # a surrogate's file may be older than the shares of its model
        specs = {**specs, **model.original().specs_for(inputs)}  # type: ignore[attr-defined]
    declared = {name: specs[name].reducible for name in inputs.laws}
    return {name: given.get(name, rest if share is None else share) for name, share in declared.items()}


def _in_order(inputs: Inputs, names: list[str]) -> Inputs:
    """The same joint law, with each input drawn given those before it in `names`."""
    written = inputs.as_written()
    copulas = tuple(
        part.part(np.argsort([names.index(name) for name in part.names]).tolist()) for part in inputs.dependence.copulas
    )
    return joined(
        {name: written[name] for name in (*names, *inputs.constants)}, replace(inputs.dependence, copulas=copulas)
    )


@dataclass(frozen=True, eq=False)
class Structure:
    """A place is `centre + scatter · ε` in the standard normal space of `inputs`, for a standard normal ε of its own.

    The inputs stand in the order of falling share, so that one common to all places stays so when correlated.
    `centres` and `scatters` are posterior draws `(n, learnt)`. Any other input has a normal centre whose variance is
    its share, and the rest of the variance as its scatter. `surveys` are the readings of inputs that the draws rest on.
    """

    inputs: Inputs
    shares: Array
    learnt: tuple[str, ...] = ()
    centres: Array | None = None
    scatters: Array | None = None
    surveys: Mapping[str, Array] = field(default_factory=dict)

    @staticmethod
    def before(inputs: Inputs, shares: Mapping[str, float], first: tuple[str, ...] = ()) -> "Structure":
        """The structure of which nothing is known yet. The inputs named `first` lead the order."""
        names = sorted(inputs.laws, key=lambda name: (name not in first, -shares[name]))
        return Structure(_in_order(inputs, names), np.array([shares[name] for name in names]))

    def points_of(self, inputs: Inputs, u: Array) -> Array:
        """Points of the standard normal space of the same `inputs` in another order, as points of its own."""
        return self.inputs.scores.inverse(inputs.scores(u)[:, [list(inputs.laws).index(k) for k in self.names]])

    @property
    def names(self) -> list[str]:
        return list(self.inputs.laws)

    def columns(self, names: Any) -> Array:
        return np.array([self.names.index(name) for name in names], dtype=int)

    def extended(self, inputs: Inputs, shares: Mapping[str, float]) -> "Structure":
        """With the further inputs of another model, and these shares for whatever has not been learnt."""
        further = {name: value for name, value in inputs.as_written().items() if name not in self.inputs}
        whole = joined({**self.inputs.as_written(), **further}, self.inputs.dependence)
        own = dict(zip(self.names, self.shares, strict=True))
        return replace(
            self, inputs=whole, shares=np.array([(own if k in self.learnt else shares)[k] for k in whole.laws])
        )

    def without(self, names: Any) -> "Structure":
        """Less these inputs, and whatever was learnt of them."""
        inputs = joined({k: v for k, v in self.inputs.as_written().items() if k not in names}, self.inputs.dependence)
        kept = [i for i, name in enumerate(self.learnt) if name not in names]
        draws = [None if each is None or not kept else each[:, kept] for each in (self.centres, self.scatters)]
        learnt = tuple(self.learnt[i] for i in kept)
        return replace(
            self,
            inputs=inputs,
            shares=self.shares[self.columns(inputs.laws)],
            learnt=learnt,
            centres=draws[0],
            scatters=draws[1],
        )

    def seen_at(self, u: Array, names: list[str], rng: np.random.Generator) -> "Structure":
        """What follows for the centres of these inputs from draws `u` of a single place."""
        shares = self.shares[self.columns(names)]
        noise = np.sqrt(shares * (1 - shares)) * rng.standard_normal((len(u), len(names)))
        centres, scatters = shares * u[:, self.columns(names)] + noise, np.tile(np.sqrt(1 - shares), (len(u), 1))
        return replace(self, learnt=tuple(names), centres=centres, scatters=scatters) if names else self

    def draw(self, count: int, rng: np.random.Generator, rows: Array | None = None) -> tuple[Array, Array]:
        """The centres and scatters `(count, inputs)` of possible structures; of these `rows` of the draws, if given."""
        centres = np.sqrt(self.shares) * rng.standard_normal((count, len(self.shares)))
        scatters = np.tile(np.sqrt(1 - self.shares), (count, 1))
        if self.centres is not None and self.scatters is not None:
            rows = np.resize(rng.permutation(len(self.centres)), count) if rows is None else rows
            columns = self.columns(self.learnt)
            centres[:, columns], scatters[:, columns] = self.centres[rows], self.scatters[rows]
        return centres, scatters

    def places(self, count: int, rng: np.random.Generator) -> Array:
        """Untested places, each of a structure of its own."""
        centres, scatters = self.draw(count, rng)
        return centres + scatters * rng.standard_normal(centres.shape)

    def scores(self, centres: Array, scatters: Array) -> tuple[Array, Array]:
        """The mean and the scatter between places of each input's own normal score. A copula is linearised."""
        if not self.inputs.dependence:
            return centres, scatters
        variances = np.zeros(centres.shape)
        for axis in np.eye(centres.shape[1])[scatters.any(axis=0)]:
            ahead, behind = (self.inputs.scores(centres + sign * axis * scatters) for sign in (1, -1))
            variances += (ahead - behind) ** 2 / 4
        return self.inputs.scores(centres), np.sqrt(variances)

    def overruled(self, shares: Mapping[str, float]) -> list[str]:
        """The warning for shares that come too late."""
        late = [k for k in self.learnt if k in shares and shares[k] != self.shares[self.names.index(k)]]
        note = f"The posterior has learnt how {', '.join(late)} differs between places, so its new share is not used."
        return [f"{note} Give that share to the first update."] * bool(late)

    def shares_left(self) -> dict[str, float]:
        """The share of each input's variance that the places still have in common."""
        shares = dict(zip(self.names, self.shares.tolist(), strict=True))
        if self.centres is None or self.scatters is None:
            return shares
        common = self.centres.var(axis=0)
        return shares | dict(zip(self.learnt, (common / (common + (self.scatters**2).mean(0))).tolist(), strict=True))

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "inputs": self.inputs.to_dict()}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Structure":
        inputs = Inputs.from_dict(data["inputs"])
        return Structure(
            inputs, data["shares"], tuple(data["learnt"]), data["centres"], data["scatters"], data["surveys"]
        )
