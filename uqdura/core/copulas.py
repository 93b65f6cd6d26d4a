"""OpenTURNS' copulas: Rosenblatt's 1952 transformation between normal scores, and their form as plain data."""

import copy
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from scipy.special import ndtr, ndtri

from uqdura.core.errors import InputError, check_choice
from uqdura.core.types import Array

_REACH = 7.5
"""OpenTURNS works on probabilities, and a double cannot tell those from 1 beyond about Φ(8)."""

_CODE = ("python", "symbolic")
"""Marks of the OpenTURNS classes that hold a program, which no file of ours may."""


def _probabilities(scores: Array) -> Array:
    return ndtr(np.clip(scores, -_REACH, _REACH))


def _kind(copula: Any) -> str:
    import openturns as ot

    return str(ot.Distribution(copula).getImplementation().getClassName())


def _same(first: Any, second: Any) -> bool:
    """Whether two copulas have the same density at a few scattered points."""
    if first.getDimension() != second.getDimension():
        return False
    points = np.random.default_rng(0).uniform(0.05, 0.95, (6, first.getDimension()))
    return np.allclose(first.computePDF(points), second.computePDF(points), rtol=1e-10, atol=0)


class Copula:
    """A copula with the names of the inputs that it joins."""

    def __init__(self, names: Sequence[str], copula: Any) -> None:
        self.names, self.copula = tuple(names), copula
        self._orders: dict[tuple[int, ...], Copula] = {tuple(range(len(names))): self}

    def dependent(self, u: Array) -> Array:
        """Dependent normal scores (samples, inputs) from independent ones."""
        import openturns as ot

        shares, joint = _probabilities(u), _probabilities(u)
        for column in range(1, u.shape[1] if len(u) else 0):
            given = ot.Sample(joint[:, :column].copy())
            found = self.copula.computeConditionalQuantile(ot.Point(shares[:, column].copy()), given)
            joint[:, column] = np.clip(found, ndtr(-_REACH), ndtr(_REACH))
        return np.column_stack([u[:, 0], ndtri(joint[:, 1:])])

    def independent(self, z: Array) -> Array:
        """The inverse of `dependent`."""
        import openturns as ot

        joint, u = _probabilities(np.nan_to_num(z)), z.copy()
        for column in range(1, z.shape[1] if len(z) else 0):
            given = ot.Sample(joint[:, :column].copy())
            found = self.copula.computeConditionalCDF(ot.Point(joint[:, column].copy()), given)
            u[:, column] = ndtri(np.clip(found, 0, 1)).clip(-_REACH, _REACH)
        return u

    def part(self, places: Sequence[int]) -> "Copula":
        """The copula of some of the inputs, in that order."""
        key = tuple(map(int, places))
        if key not in self._orders:
            marginal = self.copula.getMarginal(list(key))
            # Most copulas are symmetric, and far quicker than the general marginal that OpenTURNS makes of them.
            chosen = self.copula if _same(marginal, self.copula) else marginal
            self._orders[key] = Copula([self.names[place] for place in key], chosen)
        return self._orders[key]

    def to_dict(self) -> dict[str, Any]:
        """The family and its parameters where those say it all; otherwise OpenTURNS' own XML."""
        data = {"inputs": list(self.names), "family": _kind(self.copula)}
        with suppress(InputError, RuntimeError, TypeError):
            short = {**data, "parameters": list(self.copula.getParameter())}
            if _same(Copula.from_dict(short).copula, self.copula):
                return short
        return {**data, "xml": _to_xml(self.copula)}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Copula":
        names = data["inputs"]
        copula = _from_xml(data["xml"]) if "xml" in data else named(data["family"], data["parameters"], len(names))
        return Copula(names, copula)

    def __reduce__(self) -> tuple[Any, ...]:
        return Copula, (self.names, self.copula)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Copula) and self.names == other.names and _same(self.copula, other.copula)

    def __hash__(self) -> int:
        return hash(self.names)

    def __repr__(self) -> str:
        return f"{_kind(self.copula)} of {', '.join(self.names)}"


def named(family: str, parameters: Sequence[float], dimension: int) -> Any:
    """The copula of a family, such as "clayton" or "ClaytonCopula", with OpenTURNS' parameters."""
    import openturns as ot

    kinds = {name.removesuffix("Copula").lower(): name for name in dir(ot) if name.endswith("Copula")}
    key = check_choice("copula", family.lower().replace("-", "").removesuffix("copula"), kinds)
    kind = getattr(ot, kinds[key])
    try:
        copula = kind(dimension) if key in ("normal", "student", "independent") else kind()
        if len(parameters) != copula.getParameterDimension() or copula.getDimension() != dimension:
            raise TypeError(f"it joins {copula.getDimension()} inputs, by {list(copula.getParameterDescription())}")
        copula.setParameter(list(parameters))
    except (TypeError, RuntimeError) as error:
        raise InputError(f"There is no {key} copula of {dimension} inputs with these parameters: {error}.") from None
    return copula


def _without_code(text: str) -> str:
    """The XML as we parsed it, so that OpenTURNS sees nothing that was not checked."""
    plain = ElementTree.tostring(ElementTree.fromstring(text), encoding="unicode")
    if any(mark in plain.lower() for mark in _CODE):
        raise InputError(
            "This copula holds a formula or Python code, which our files never do. Use a named family, or "
            "openturns.EmpiricalBernsteinCopula of a large sample of it."
        )
    return plain


def _to_xml(copula: Any) -> str:
    import openturns as ot

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "copula.xml"
        study = ot.Study(str(path))
        study.add("copula", ot.Distribution(copula))
        study.save()
        return _without_code(path.read_text(encoding="utf-8"))


def _from_xml(text: str) -> Any:
    import openturns as ot

    with tempfile.TemporaryDirectory() as folder:
        path, copula = Path(folder) / "copula.xml", ot.Distribution()
        path.write_text(_without_code(text), encoding="utf-8")
        study = ot.Study(str(path))
        study.load()
        study.fillObject("copula", copula)
        return copula


def independent_parts(names: Sequence[str], copula: Any) -> Iterator[Copula | dict[tuple[str, str], float]]:
    """A user's copula, checked and taken apart. A normal one gives its correlations, which are quicker to use."""
    if not hasattr(copula, "isCopula") or not copula.isCopula():
        raise InputError("copula takes an OpenTURNS copula, such as openturns.ClaytonCopula(2.0).")
    if copula.getDimension() != len(names):
        raise InputError(
            f"The copula joins {copula.getDimension()} variables, but is given for {len(names)}: {', '.join(names)}. "
            'Name those that it joins, as copula={("a", "b"): ...}.'
        )
    import openturns as ot

    kind, own = _kind(copula), ot.Distribution(copula).getImplementation()
    if kind == "BlockIndependentCopula":
        start = 0
        for block in own.getCopulaCollection():
            yield from independent_parts(names[start : start + block.getDimension()], block)
            start += block.getDimension()
    elif kind == "NormalCopula":
        matrix = np.array(own.getShapeMatrix())
        yield {(names[i], names[j]): float(matrix[i, j]) for i, j in zip(*np.nonzero(np.triu(matrix, 1)), strict=True)}
    elif len(names) > 1 and not copula.hasIndependentCopula():
        yield _usable(Copula(names, copy.copy(copula)))  # the user may go on to change the original


def _usable(part: Copula) -> Copula:
    with suppress(RuntimeError, TypeError):
        if part.copula.isContinuous() and np.isfinite(part.dependent(np.zeros((1, len(part.names))))).all():
            return part
    raise InputError(
        f"The {part!r} has no density, so the analyses cannot use it. Use a continuous one, such as "
        "openturns.EmpiricalBernsteinCopula of a large sample of it."
    )
