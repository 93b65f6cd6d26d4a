"""The tables of docs/models/life-365.md, docs/models/propagation.md and docs/options.md."""

import re
import warnings

import uqdura as uq
from tests.models import life_cycle_cases as cases
from uqdura.models.cracking.laws import RATES, added_inputs
from uqdura.models.mixes.cements import ADDITIONS
from verification.tables import markdown


def _inputs(model, names):
    frame = model.to_frame().loc[names]
    rows = (
        [f"`{name}`", row.unit, _default(row), row.description, "unverified" * row.source.startswith("Unverified")]
        for name, row in frame.iterrows()
    )
    return markdown(["Input", "Unit", "Default", "Description", ""], rows)


def _default(row):
    return f"{float(row.default):.4g}" if row.default[-1].isdigit() else re.sub(", unit=.*", ")", row.default)


def _life_365():
    model = uq.models.get("life-365", barrier="membrane", zone="spray")
    yield "inputs", _inputs(model, [name for name in model.inputs if name not in ADDITIONS])
    rows = ([*case[:4], f"{cases.saved_case(*case[:6]):.3f}", *case[6:]] for case in cases.SAVED)
    yield "saved", markdown(["w/b", "Fly ash", "Silica fume", "Cover", "Ours", "Monthly sum", "Saved"], rows)
    rows = []
    for name, (options, changes, initiation, content) in cases.PROTECTIONS.items():
        found = cases.deck(options, changes)
        ours = f"{found['initiation_time'].item():.5g}", f"{found['chloride_content'].item():.5g}"
        rows.append([name, ours[0], initiation, ours[1], content])
    yield "protections", markdown(["Variant", "Initiation (years)", "Sum", "Content at 30 years", "Sum"], rows)


def _propagation():
    rates = [f"{mean} ({std})" for mean, std in RATES.values()]
    yield "rates", markdown(["`exposure`", *RATES], [["V in µm/year, lognormal: mean (std)", *rates]])
    model = uq.models.get("fib-chloride", propagation="XS3")
    yield "inputs", _inputs(model, [spec.name for spec in added_inputs(None)][1:])
    model, rows = uq.with_propagation(cases.lasts, exposure="XD3"), []
    for width, (years, exact) in cases.CRACKS.items():
        bar = {"cover": 50, "crack_width_limit": width}
        one = uq.compare_options(
            model, {**bar, "life": 10, "corrosion_rate": 23.2}, {"": uq.Option(cost=0)}, horizon=50, discount_rate=0
        )
        laws = {**bar, "life": uq.LogNormal(mean=40, std=20)}
        curve = uq.reliability_curve(model, laws, times=[30, 50], limit_state="cracking", method="monte-carlo", seed=0)
        pairs = (f"{ours:.4f} ({theirs:.4f})" for ours, theirs in zip(curve.pf.values, exact, strict=True))
        rows.append([width, f"{one.life.item() - 10:.4f} ({years})", *pairs])
    yield "checks", markdown(["Width (mm)", "Years from t_i (exact)", "P_f at 30 years", "P_f at 50 years"], rows)


def _row(name, result, exact, option=0, scale=1):
    cost, error = (scale * each.values[option] for each in (result.cost, result.cost_upper - result.cost))
    return [name, f"{cost:.6g}" + (f" ± {error:.2g}" if error > 1e-9 else ""), exact]


def _costs():
    rows, plan = [], uq.ScheduledRepair(price=400, patch_life=10, share=0.1, whole_years=True)
    for life, saved in ((78.5, 256.607), (25.583, 441.286)):
        terms = {"horizon": 150, "discount_rate": 1.02 / 1.018 - 1}
        result = uq.compare_options(cases.lasts, {"life": life}, {"": uq.Option(cost=0, repair=plan)}, **terms)
        rows.append(_row(f"Life-365's repairs from {life} years", result, saved))
    for name, (first, patch, horizon, exact) in cases.RENEWALS.items():
        option = uq.Option(cost=0, repair=uq.ScheduledRepair(price=1, patch_life=patch))
        terms = {"horizon": horizon, "discount_rate": 0.03, "samples": 400_000, "seed": 0}
        rows.append(_row(name, uq.compare_options(cases.lasts, {"life": first}, {"": option}, **terms), exact))
    result = cases.triggered(5000)
    for number, (cells, (exact, _)) in enumerate(cases.TRIGGERS.items()):
        rows.append(_row(f"Triggered at {cells} of 100 cells", result, exact, number, result.area))
    return markdown(["Discounted cost", "Ours", "Exact"], rows)


def tables():
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        yield from (("models/life-365.md", *table) for table in _life_365())
        yield from (("models/propagation.md", *table) for table in _propagation())
        yield "options.md", "checks", _costs()
