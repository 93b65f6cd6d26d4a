"""The inputs that describe a mix, and the limits within which a law of it may be used."""

from collections.abc import Mapping

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.core.errors import InputError
from uqdura.core.types import Array, Columns
from uqdura.core.units import ZERO_CELSIUS
from uqdura.models.climate import Climate
from uqdura.models.climate.history import yearly_rates
from uqdura.models.mixes.cements import ADDITIONS, CEMENTS, cement_name, cement_shares, contradictions

MOST_ADDITIONS = 90.0  # % of the binder; beyond, too little clinker is left for any of the laws
NOTABLE_SHARE = 0.1  # of the samples: a law's tail may leave the tested range without a warning, but not its body
_TRUSTED_CELSIUS = (0, 35)  # assumed: how far fib's factors carry the tested temperatures
_ROUNDING = 1e-9

# fmt: off
WATER_BINDER_RATIO = InputSpec("water_binder_ratio", "-", symbol="w/b", range=(0.25, 0.8), guard=(0.1, 1.5),
                               description="Water over the whole binder, every addition included")
# fmt: on
_SYMBOLS = dict(zip(ADDITIONS, "FSDLPQ", strict=True))


def _source(cement: str | None) -> str:
    return f"EN 197-1: the middle of {cement}" if cement else "None unless given"


_SOURCES = {_source(cement) for cement in (None, *CEMENTS)}


def set_by_cement(spec: InputSpec | None, value: object) -> bool:
    """Whether the value is the share that a cement type, or the lack of one, filled in under that declaration."""
    return spec is not None and spec.source in _SOURCES and value == spec.default


def mix_inputs(cement: str | None) -> tuple[InputSpec, ...]:
    """The water-binder ratio, and the additions with that cement's shares as their defaults."""
    shares = [
        InputSpec(
            name,
            "% of binder",
            symbol=_SYMBOLS[name],
            description=f"{name.replace('_', ' ').capitalize()}, blended at the works or in the mixer",
            range=(0, MOST_ADDITIONS),
            guard=(0, 100),
            constituent=True,
            default=share,
            source=_source(cement and cement_name(cement)),
        )
        for name, share in cement_shares(cement).items()
    ]
    return (WATER_BINDER_RATIO, *shares)


def cement_option(cement: str | None) -> dict[str, str]:
    """The entry of a model's `options`."""
    return {} if cement is None else {"cement": cement_name(cement)}


def notable(rows: Array) -> bool:
    return bool(np.mean(rows) > NOTABLE_SHARE)


def outside(name: str, values: Array, lower: float, upper: float, unit: str = "") -> list[str]:
    """Words for a quantity that leaves its tested range; none if it keeps within."""
    beyond = (values < lower * (1 - _ROUNDING)) | (values > upper * (1 + _ROUNDING))
    if not notable(beyond):
        return []
    tested = f"{lower:g} to {upper:g}{unit}" if lower else f"up to {upper:g}{unit}" if upper else "none"
    return [f"{name} of {np.median(values[beyond]):.3g}{unit} (tested: {tested})"]


def untrusted(name: str, values: Array, trusted: tuple[float, float], unit: str, tested: str) -> list[str]:
    """The same for a quantity of the site, whose factor is `trusted` further than it was `tested`."""
    middle = np.median(values)
    within = trusted[0] - _ROUNDING <= middle <= trusted[1] + _ROUNDING
    return [] if within else [f"{name} of {middle:.4g}{unit} (tested: {tested}{unit})"]


def untested_temperature(x: Columns, climate: Climate, tested: str) -> list[str]:
    celsius = yearly_rates(climate, x, np.zeros(1), of_temperature=np.asarray) - ZERO_CELSIUS
    return untrusted("a mean temperature", celsius, _TRUSTED_CELSIUS, " °C", tested)


def untested_mix(x: Columns, ratios: tuple[float, float], most: Mapping[str, float]) -> list[str]:
    """What of these mixes lies outside the tested `ratios`, or above the `most` of each addition."""
    found = outside("a water_binder_ratio", x["water_binder_ratio"], *ratios) if "water_binder_ratio" in x else []
    return found + [words for name in ADDITIONS for words in outside(name, x[name], 0, most.get(name, 0), " %")]


def extrapolation(model: str, untested: list[str]) -> list[str]:
    """The warning for what `outside` found."""
    if not untested:
        return []
    return [f"{model} is untested for {'; '.join(untested)}. It extrapolates, and its error may be wider than stated."]


def check_binder(x: Columns, cement: str | None = None) -> list[str]:
    """Refuse a binder with hardly any clinker; warn of shares that look like fractions, or are not that `cement`'s."""
    shares = {name: float(np.median(x[name])) for name in ADDITIONS}
    if (total := float(np.median(sum(x[name] for name in ADDITIONS)))) > MOST_ADDITIONS + _ROUNDING:
        listed = ", ".join(f"{name} {share:.3g}" for name, share in shares.items() if share)
        raise InputError(
            f"The additions make {total:.3g} % of the binder ({listed}), and the mix laws end at {MOST_ADDITIONS:g} %. "
            "Each is a share of the whole binder, and those of the cement type count too. Lower them."
        )
    notes = [
        f"{name} is {share:g} % of the binder, which is next to none. If that is a fraction, write {100 * share:g}."
        for name, share in shares.items()
        if 0 < share < 1
    ]
    if cement and (found := contradictions(cement, shares)):
        notes.append(
            f"The shares in use are not those of {cement}: {'; '.join(found)}. The shares count, not the type. "
            "Take them out of the inputs to get that cement, or leave cement out if they are the whole binder's."
        )
    return notes
