"""The Florida bridge cores refitted, and forecast. Set FLORIDA_CORES to CorrosionData.csv, which is not shipped."""

import os
import warnings

import numpy as np
import pandas as pd

import uqdura as uq
from verification.tables import markdown

# Slice centres in inches by slicing scheme (Sagüés, Kranc et al. 2001, table 4). The report's fits omit slice A.
_CENTRES = {
    1: [0.11, 0.38, 0.75, 1.50],
    2: [0.11, 0.38, 0.75, 1.25, 2.00],
    3: [0.19, 0.45, 0.70, 0.95, 1.33],
    4: [0.19, 0.45, 0.83, 1.33, 2.08],
    5: [0.22, 0.49, 0.74, 0.99, 1.37],
    6: [0.26, 0.53, 0.78, 1.03, 1.41],
    7: [0.125, 0.375, 0.625, 0.875],
}
POSITIONS = {key: {**dict(zip("BCDEF", centres, strict=False)), "G": "Cdepth"} for key, centres in _CENTRES.items()}
BINDER = 400.0  # kg/m³: any value serves, as it cancels in the ratios
_PERCENT_PER_PCY = 100 * 0.593276 / BINDER
_SI_PER_SQUARE_INCH_A_YEAR = 0.0254**2 / (365.25 * 86_400)
PRIOR = {
    "apparent_diffusivity": uq.LogNormal(mean=1e-12, std=1.5e-12),
    "surface_chloride": uq.LogNormal(mean=3.5, std=2.5),
    "initial_chloride": uq.LogNormal(mean=0.05, std=0.05),
    "cover": 50,
}
"""Wide laws for any marine concrete, in m²/s and % of binder."""
ERROR = 0.15  # of a slice, in % of binder: about 1 pcy


def read(path):
    units = {"position": "in", "chloride": "pcy"}
    return uq.read_profiles(path, scheme="Dkey", positions=POSITIONS, units=units, binder_content=BINDER)


def refit(profiles):
    """Our D and C_s over the report's, and both fits' RMS errors in pcy, for each core that the report fitted."""
    model, rows = uq.models.get("collepardi"), {}
    bounds = {"apparent_diffusivity": (1e-14, 1e-10), "surface_chloride": (0.05, 20), "initial_chloride": (0, 5)}
    for core, data in profiles.dropna(subset="cald").groupby("core", sort=False):
        with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
            fit = uq.calibrate(model, {}, data, parameters=bounds, starts=2, seed=0)
        theirs = data[["cald", "calcs", "calco"]].iloc[0] * [_SI_PER_SQUARE_INCH_A_YEAR, *[_PERCENT_PER_PCY] * 2]
        columns = {name: np.full(len(data), value) for name, value in zip(bounds, theirs, strict=True)}
        columns |= {"cover": data["position"].to_numpy(), "exposure_age": np.zeros(len(data))}
        reported = model.evaluate({**columns, "critical_chloride": np.ones(len(data))}, data["time"].to_numpy()[:1])
        rows[core] = {
            "D": fit.estimates[0].item() / theirs.iloc[0],
            "Cs": fit.estimates[1].item() / theirs.iloc[1],
            "ours": fit.rmse / _PERCENT_PER_PCY,
            "theirs": np.sqrt(np.mean((reported["chloride"][:, 0] - data["chloride"]) ** 2)) / _PERCENT_PER_PCY,
            "inside": bool(fit.lower[0] <= theirs.iloc[0] <= fit.upper[0]),
            "identifiable": fit.identifiable,
            "scheme": int(data["dkey"].iloc[0]),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def left_out(profiles, **options):
    """For each slice of the cores left out, its depth and whether the 90 % band of the other half's update holds it.

    Each bridge with six sound cores or more up to 6 ft is updated on every second one, and then on the others.
    """
    model, rows, rng = uq.models.get("collepardi"), [], np.random.default_rng(0)
    sound = profiles[(profiles["crack"] == "s") & (profiles["elevation"] <= 6)]
    for bridge, data in sound.groupby("bridge"):
        labels = data["core"].unique()
        for half in (0, 1) if len(labels) >= 6 else ():
            known = data["core"].isin(labels[half::2])
            posterior = uq.update(model, PRIOR, data[known], error=ERROR, samples=4000, seed=0, **options)
            draws = posterior.sample(4000, seed=0)
            for (time, position), slices in data[~known].groupby(["time", "position"]):
                contents = (
                    uq.run_model(model, draws.assign(cover=position), times=time).outputs["chloride"].values[:, 0]
                )
                low, high = np.quantile(contents + ERROR * rng.standard_normal(len(draws)), [0.05, 0.95])
                rows += [(bridge, position, low <= value <= high, posterior.converged) for value in slices["chloride"]]
    return pd.DataFrame(rows, columns=["bridge", "position", "inside", "converged"])


def _band_table(profiles):
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        ours, pooled = left_out(profiles), left_out(profiles, reducible=1)

    def row(label, chosen):
        near = chosen & (ours["position"] <= 15)
        shares = (f"{100 * each['inside'][rows].mean():.0f} %" for each in (ours, pooled) for rows in (near, chosen))
        return [label, f"{near.sum()}; {chosen.sum()}", *shares]

    rows = [row(bridge, ours["bridge"] == bridge) for bridge in ours["bridge"].unique()]
    header = [
        "Bridge",
        "Slices to 15 mm; all",
        "In band to 15 mm",
        "In band, all",
        "As one place, to 15 mm",
        "As one place, all",
    ]
    converged = f"The sampler converged for {100 * ours['converged'].mean():.0f} % of the slices."
    return f"{markdown(header, [*rows, row('**All**', ours['position'] > 0)])}\n\n{converged}"


def tables():
    if "FLORIDA_CORES" not in os.environ:
        print("FLORIDA_CORES is not set, so that table stays as it is.")
        return
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        fits = refit(read(os.environ["FLORIDA_CORES"]))
    gaps = (fits[["D", "Cs"]] - 1).abs()
    summary = [[k, f"{fits[k].median():.3f}", *((gaps[k] <= limit).sum() for limit in (0.05, 0.1, 0.2))] for k in gaps]
    for key, group in fits.groupby("scheme"):
        counts = (((group["D"] - 1).abs() <= limit).sum() for limit in (0.05, 0.1, 0.2))
        summary.append([f"D, slicing scheme {key} ({len(group)} cores)", f"{group['D'].median():.3f}", *counts])
    odd = [
        [
            core,
            f"{r.D:.2f}",
            f"{r.Cs:.2f}",
            f"{r.ours:.2f}",
            f"{r.theirs:.2f}",
            *("yes" if x else "no" for x in (r.inside, r.identifiable)),
        ]
        for core, r in fits[gaps.max(axis=1) > 0.2].iterrows()
    ]
    parts = [
        markdown(
            [f"Ours ÷ report's, {len(fits)} cores", "Median", "Within 5 %", "Within 10 %", "Within 20 %"], summary
        ),
        f"Our residual is no larger than the report's in {(fits.ours <= fits.theirs + 1e-9).sum()} of them. "
        "The cores over 20 % apart:",
        markdown(
            ["Core", "D ratio", "Cs ratio", "Our RMS (pcy)", "Report's RMS", "Its D in our interval", "Identifiable"],
            odd,
        ),
    ]
    yield "verification.md", "florida", "\n\n".join(parts)
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        profiles = read(os.environ["FLORIDA_CORES"])
    yield "against-measurements.md", "cores-left-out", _band_table(profiles)
