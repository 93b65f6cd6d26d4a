"""The tables of docs/models/climate.md."""

import numpy as np

import uqdura as uq
from uqdura.models.climate import lebanon, scenarios
from verification.tables import markdown

PAGE = "models/climate.md"


def tables():
    shown = np.isin(scenarios.CO2_YEARS, [2020, 2050, 2080, 2100, 2150])
    rows = ([f"`{name}`", *np.array(ppm)[shown]] for name, ppm in scenarios.CO2_PATHWAYS.items())
    yield PAGE, "co2", markdown(["`co2`", *(f"{year:.0f}" for year in scenarios.CO2_YEARS[shown])], rows)
    cities = scenarios.CITY_WARMING
    rows = ([f"`{city}`", *(" / ".join(map(str, cell)) for cell in row.values())] for city, row in cities.items())
    yield PAGE, "warming", markdown(["City", *cities["adrar"]], rows)
    yield PAGE, "lebanon", markdown(["Quantity", "Published", "Computed", "Verdict"], regressions())
    yield PAGE, "scenarios", markdown(["Climate", "Depth at 50 years, mm", "Depth at 100 years, mm"], depths())


def regressions():
    for site, altitude in ("bcharre", 1400), ("rayak", 922):
        gap = np.abs(lebanon.temperature_at(altitude) - lebanon.SITES[site][0]).max()
        yield f"`{site}` temperatures, {altitude} m", "twelve values", f"within {gap:.3f} K", "reproduces"
    for site, altitude, slope, printed, verdict in [
        ("rayak", 922, "interior", "80.15, 68.51, 57.45, 62.38", "reproduces, but for spring"),
        ("bcharre", 1400, "western", "61.6, 61.1, 55.2, 61.0", "does not reproduce"),
    ]:
        computed = ", ".join(f"{value:.2f}" for value in lebanon.humidity_at(altitude, slope)[::3])
        yield f"`{site}` humidity in %, winter to autumn", printed, computed, verdict


def depths():
    for pathway in None, "RCP2.6", "RCP4.5", "RCP8.5":
        change = {"warming": "tebessa", "co2": pathway, "start_year": 2025} if pathway else {"co2": 420}
        model = uq.models.get("fib-carbonation", climate={"temperature": 291, **change})
        depth = uq.run_model(model, model.case("K1c").means(), times=[50, 100]).outputs["depth"].values[0]
        yield pathway or "No warming, 420 ppm", *(f"{value:.1f}" for value in depth)
