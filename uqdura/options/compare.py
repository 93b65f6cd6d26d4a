"""`compare_options`: the same structures drawn for every option, and each plan carried out on them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike
from uqdura.core.conditioned import Conditioned, is_checked
from uqdura.core.designs import resolve_seed
from uqdura.core.errors import InputError, check_count, warn
from uqdura.core.function_model import as_model
from uqdura.core.types import Array
from uqdura.fields.field import Field
from uqdura.fields.surfaces import Surfaces
from uqdura.numerics.probability import Z95
from uqdura.options import remarks
from uqdura.options.amounts import Amount, check_age, check_amount, check_rate, check_share
from uqdura.options.comparison import TIE, Comparison
from uqdura.options.ledger import Ledger, Terms
from uqdura.options.lives import Design, points
from uqdura.options.option import CO2_FACTORS, Option, embodied_co2, pay_for
from uqdura.options.plans import Repair, visits
from uqdura.runs.budget import within_patience
from uqdura.runs.rounds import gathered

_POINTS, _FEWEST_POINTS = 40_000, 300  # they give a chance to half a point, and a mean cost to about 1 %
_SURFACES, _FEWEST_SURFACES, _ALL_CELLS = 2000, 100, 1_000_000
_BLOCK = 2**18  # cells whose repairs are followed at once
_EARLY = 0.1  # the damaged share at the early life: fib's β of 1.3


def _designs(model: Any, inputs: Any, options: Mapping[str, Option], limit_state: Any) -> dict[str, Design]:
    if not isinstance(options, Mapping) or not options or not all(isinstance(o, Option) for o in options.values()):
        raise InputError('options maps a name to each uq.Option, such as {"thicker": uq.Option(cost=90, inputs=...)}.')
    model, designs = as_model(model), dict[str, Design]()
    for name, option in options.items():
        twins = (designs[k] for k in designs if options[k].model is option.model and not options[k].inputs)
        with remarks.about(name):
            twin = None if option.inputs else next(twins, None)
            designs[name] = twin or Design.of(model, inputs, option, limit_state)
    if len(kinds := {design.label for design in designs.values()}) > 1:
        raise InputError(
            f"The options' models differ in their damage: {', '.join(sorted(kinds))}. Give limit_state= one that all "
            "of them have, or wrap each in with_propagation."
        )
    return designs


def _sample_size(samples: int | None, designs: Sequence[Design], cells: int, horizon: Array) -> int:
    if samples is not None:
        return check_count("samples", samples, 2, 10**7)
    wanted, least = (_POINTS, _FEWEST_POINTS) if cells == 1 else (min(_SURFACES, _ALL_CELLS // cells), _FEWEST_SURFACES)
    cost = cells * sum(each.model.cost_for(each.inputs, horizon) or 0.0 for each in designs)
    return max(least, within_patience(cost, wanted, least) if cost else wanted)


def _account(option: Option, lives: Array, terms: Terms) -> dict[str, Any]:
    """The option carried out on structures whose cells first fail at `lives` (structures, cells)."""
    ledgers, step = [], max(1, _BLOCK // lives.shape[1])
    for block, start in enumerate(range(0, len(lives), step)):
        part = lives[start : start + step]
        ledgers.append(ledger := Ledger(terms, block, *part.shape))
        pay_for(option, ledger)
        if option.repair is None:
            ledger.lies_damaged(np.arange(part.size), part.ravel(), np.inf)
        else:
            option.repair.carry_out(part.ravel(), ledger)
    ordered = np.sort(lives, axis=None)
    return {
        "costs": np.hstack([each.cost for each in ledgers]),
        "damaged_share": sum(each.damaged for each in ledgers) / len(lives),
        "unrepaired_share": np.searchsorted(ordered, terms.times, "right") / lives.size,
        "repairs": sum(each.repairs.sum() for each in ledgers) / len(lives),
        "patched": sum(each.patched.sum() for each in ledgers) / len(lives),
        "early_life": ordered[int(_EARLY * (lives.size - 1))],
        "life": ordered[(lives.size - 1) // 2],
    }


def _chances(costs: Array, admitted: Array) -> Array:
    """By option and rate, the share of the structures for which it is the cheapest of those admitted."""
    if not admitted.any():
        return np.full(costs.shape[:2], np.nan)
    cheapest = (costs <= costs[admitted].min(axis=0) * (1 + TIE)) & admitted[:, None, None]
    return (cheapest / cheapest.sum(axis=0)).mean(axis=2)


def _labelled(found: dict[str, Array], names: list[str], terms: Terms, limit: float | None) -> dict[str, Any]:
    """The arrays of a `Comparison`, from the options' accounts."""
    costs, peak, order = found["costs"][:, 0], found["damaged_share"][:, 1:].max(axis=1), np.argsort(terms.rates)
    admitted, mean, std = peak <= (limit or 1) + TIE, costs.mean(axis=1), costs.std(axis=1, ddof=1)
    error, chances = Z95 * std / costs.shape[1] ** 0.5, _chances(found["costs"], admitted)
    plain = {
        **{name: found[name] for name in ("early_life", "life", "repairs", "co2")},
        **{"cost": mean, "cost_lower": mean - error, "cost_upper": mean + error, "cost_std": std},
        **dict(zip(("cost_5", "cost_95"), np.quantile(costs, [0.05, 0.95], axis=1), strict=True)),
        **{"chance_cheapest": chances[:, 0], "peak_share": peak, "within_limit": admitted},
    }
    by_rate = {"cost_by_rate": found["costs"].mean(axis=2), "chance_by_rate": chances}
    arrays = xr.Dataset(
        {
            **{name: ("option", values) for name, values in plain.items()},
            **{name: (("option", "time"), found[name]) for name in ("damaged_share", "unrepaired_share")},
            **{name: (("option", "discount_rate"), values[:, order]) for name, values in by_rate.items()},
            "costs": (("option", "sample"), costs.copy()),
        },
        coords={
            "option": names,
            "time": ("time", terms.times, {"units": "years"}),
            "discount_rate": terms.rates[order],
        },
    )
    return {str(name): array for name, array in arrays.items()}


def compare_options(
    model: ModelLike,
    inputs: InputsLike | Conditioned,
    options: Mapping[str, Option],
    *,
    horizon: float,
    discount_rate: float,
    damage_cost: Amount | None = None,
    damage_limit: float | None = None,
    limit_state: LimitStateLike | None = None,
    now: float = 0.0,
    other_rates: Sequence[float] = (0.0, 0.01, 0.02, 0.04, 0.06, 0.08),
    co2_factors: Mapping[str, float] | None = None,
    surface: tuple[float, float] | None = None,
    cell: float = 0.5,
    fields: Mapping[str, Field] | None = None,
    readings: Any = None,
    error: Any = None,
    samples: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Designs or repair plans on the same draws: their life, damage, discounted cost and CO2.

    Money is in any one currency, per m² of the surface. Only what happens before the horizon counts, and nothing
    has a residual value. Without a `damage_cost` or a `damage_limit`, doing nothing always wins.

    Args:
        model: A built-in model, a surrogate or a function; an option may bring its own.
        inputs: Their laws, or a posterior.
        options: Each `Option` by its name.
        horizon: The structure's age at the end of the comparison, in years.
        discount_rate: The real rate a year, net of inflation, such as 0.03.
        damage_cost: What 1 m² costs for each year in which it lies damaged; a number or a law.
        damage_limit: The greatest mean damaged share that an option may leave after now. One beyond it is not ranked.
        limit_state: The damage. By default `cracking` or `first_repair` if the model has one, or else its first.
        now: The structure's present age in years, to which costs are discounted and from which they count.
        other_rates: Further discount rates at which to rank the options.
        co2_factors: The kg of CO2 per kg of each material, beside or in place of those for "cement", "fly_ash",
            "slag", "aggregate", "water", "steel" and "stainless_steel".
        surface: Its length and width in m, for damage that varies over it. Without it each draw is one place, so
            the mean cost is right and its spread is that of a surface that fails all at once.
        cell: The side of the surface's cells in m, as in `damage_extent`.
        fields: How inputs vary over it, likewise.
        readings: Located readings of inputs, likewise.
        error: The error of those readings, likewise.
        samples: The number of structures drawn; by default 40,000 places or up to 2,000 surfaces.
        seed: Makes the result repeatable; by default one is drawn and recorded.
        n_jobs: The number of workers, or -1 for all cores.
        progress: Whether to show a progress bar; by default in terminals and notebooks.

    Returns:
        A table by option, the damaged share by age, and the ranking at each rate.

    Examples:
        >>> import uqdura as uq
        >>> black, stainless = (uq.models.get("life-365", bar=bar) for bar in ("black", "stainless"))
        >>> repair = uq.ScheduledRepair(price=400, patch_life=10, share=0.1)
        >>> options = {
        ...     "black": uq.Option(cost=39, repair=repair),
        ...     "stainless": uq.Option(cost=143, repair=repair, model=stainless),
        ... }
        >>> terms = {"horizon": 150, "discount_rate": 0.04, "damage_limit": 0.1, "samples": 2000, "seed": 0}
        >>> result = uq.compare_options(black, black.case("deck"), options, **terms)
        >>> result.ranking(), result.ranking(0.0)
        (['black', 'stainless'], ['stainless', 'black'])
    """
    now, seed = check_age("now", now), resolve_seed(as_model(model).draw_seed() if seed is None else seed)
    if (horizon := check_age("horizon", horizon)) <= now:
        raise InputError(
            f"horizon is the structure's age at the end, so it must be above now={now:g}; got {horizon:g}."
        )
    rates = [check_rate("discount_rate", discount_rate), *(check_rate("other_rates", r) for r in np.ravel(other_rates))]
    limit = None if damage_limit is None else check_share("damage_limit", damage_limit)
    damage_cost = None if damage_cost is None else check_amount("damage_cost", damage_cost)
    factors = CO2_FACTORS | {name: check_amount(f"co2_factors[{name!r}]", v) for name, v in (co2_factors or {}).items()}
    by_option, end = _designs(model, inputs, options, limit_state), np.array([horizon])
    designs = list(dict.fromkeys(by_option.values()))
    surfaces = _surfaces(designs, surface, seed, cell, fields=fields, readings=readings, error=error)
    cells, area = (surfaces[designs[0]].grid.count, float(np.prod(surface or 0))) if surfaces else (1, None)
    terms = Terms(now, horizon, np.array(list(dict.fromkeys(rates))), end, damage_cost, area, seed)
    for name, option in options.items():
        with remarks.about(name):
            _check(option, by_option[name], terms)
    ages = [
        np.arange(np.ceil(now), horizon),
        np.array([now]),
        end,
        *(visits(o.repair, terms) for o in options.values()),
    ]
    terms, count = replace(terms, times=np.unique(np.concatenate(ages))), _sample_size(samples, designs, cells, end)
    cautions = {design: design.cautions(end, seed) for design in designs}
    accounts: dict[str, dict[str, Any]] = {}

    def follow(design: Design) -> None:
        blocks = surfaces[design].blocks(count) if surfaces else points(design.inputs, count, seed)
        lives = design.lives(blocks, count * cells, end, n_jobs=n_jobs, progress=progress).reshape(count, cells)
        accounts.update({k: _account(options[k], lives, terms) for k, each in by_option.items() if each is design})
        cautions[design] += design.notes + (surfaces[design].notes if surfaces else [])

    gathered(partial(follow, design) for design in designs)  # a campaign is asked for all its runs at once
    gaps = {}
    for name, account in accounts.items():
        account["co2"], gaps[name] = embodied_co2(options[name], account["patched"], factors)
    found = {key: np.array([accounts[name][key] for name in options]) for key in accounts[next(iter(options))]}
    arrays = _labelled(found, list(options), terms, limit)
    notes = remarks.by_option({name: cautions[design] for name, design in by_option.items()})
    notes += remarks.of_shares(options) + remarks.of_terms(options, terms, limit)
    notes += remarks.of_co2(options, gaps) + remarks.of_ranking(arrays)
    for note in notes:
        warn(note)
    return Comparison(
        horizon=horizon,
        now=now,
        discount_rate=rates[0],
        limit_state=designs[0].label,
        area=area,
        checked=all(is_checked(each.model, inputs) for each in designs),
        **arrays,
        model_runs=sum(design.runs for design in designs),
        seed=seed,
        warnings=tuple(notes),
        defaults=remarks.merged({name: design.defaults for name, design in by_option.items()}),
        unverified=remarks.merged({name: each.model.unverified(each.inputs) for name, each in by_option.items()}),
    )


def _surfaces(designs: Sequence[Design], surface: Any, seed: int, cell: float, **more: Any) -> dict[Design, Surfaces]:
    """What draws whole surfaces for each design; nothing without a surface."""
    if surface is not None:
        return {d: Surfaces(d.model, d.given, surface=surface, cell=cell, seed=seed, **more) for d in designs}
    if given := [name for name, value in more.items() if value is not None]:
        raise InputError(f"{given[0]} describes a surface. Add surface=(length, width) in m, or leave it out.")
    return {}


def _check(option: Option, design: Design, terms: Terms) -> None:
    design.model.check_times([terms.horizon])
    if past := [age for age in option.costs if age is not None and age < terms.now]:
        raise InputError(f"A cost at the age {past[0]:g} is before now={terms.now:g}. Leave out what is spent.")
    if isinstance(option.repair, Repair):
        option.repair.check(terms)
