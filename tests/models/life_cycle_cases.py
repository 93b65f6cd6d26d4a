"""The worked cases of `life-365`, and a month-by-month sum of its equations that shares no code with it."""

import numpy as np
from scipy.special import erf, erfc, j0, j1, jn_zeros

import uqdura as uq

NEW_YORK = [-0.4, 0.7, 5.3, 10.8, 16.6, 21.7, 24.7, 24.1, 20.1, 14.1, 8.6, 2.6]
# w/b, fly ash, silica fume, cover, peak, build-up; the initiation by the equations, and as the program saved it
SAVED = [
    (0.42, 0, 0, 63.5, 0.8, 88 / 12, 10.208, 10.167),
    (0.36, 15, 0, 60, 1.0, 10, 19.750, 19.583),
    (0.31, 16, 6, 60, 1.0, 10, 73.998, 72.500),
]
# Options and inputs; the initiation, and the content at the bar after 30 years
PROTECTIONS = {
    "Plain slab": ({}, {}, 20.679, 0.090496),
    "Nitrite, 15 L/m³": ({"inhibitor": 15}, {}, 74.735, 0.090496),
    "Stainless": ({"bar": "stainless"}, {}, 347.6, 0.090496),
    "Membrane": ({"barrier": "membrane"}, {}, 33.585, 0.035961),
    "Sealer, three times": ({"barrier": "sealer", "applications": 3}, {}, 28.605, 0.055587),
    "Corner": ({"geometry": "corner"}, {}, 15.062, 0.170119),
    "Circle, R = 200 mm": ({"geometry": "circle"}, {}, 19.154, 0.104822),
    "Crack of 0.2 mm": ({}, {"initial_crack_width": 0.2}, 6.926, 0.305585),
}


def saved_case(ratio, fly_ash, silica_fume, cover, peak, build_up):
    model = uq.models.get("life-365", climate=uq.Climate(temperature=NEW_YORK, temperature_unit="°C"))
    mix = {"water_binder_ratio": ratio, "fly_ash": fly_ash, "silica_fume": silica_fume}
    inputs = {**mix, "cover": cover, "peak_surface_content": peak, "build_up_time": build_up}
    return uq.run_model(model, inputs, times=10).outputs["initiation_time"].item()


def deck(options, changes, times=30):
    model = uq.models.get("life-365", **options)
    return uq.run_model(model, {**model.case("deck").means(), **changes}, times=times).outputs.isel(sample=0)


def bessel_circle(depth, radius, spread):
    roots = jn_zeros(0, 600)[:, None]
    terms = j0(roots * (1 - depth / radius)) * np.exp(-(roots**2) * spread / radius**2) / (roots * j1(roots))
    return np.where(spread < (depth / 12) ** 2, 0, 1 - 2 * terms.sum(axis=0))


def summed_content(age, *, depth, build_up, celsius, warming=0.0, sealed=0, side=None, radius=None, steps=48):
    """The deck's concrete, in `steps` a year. `warming` is in K a year, and `sealed` counts applications."""
    middle = (np.arange(round(age * steps)) + 0.5) / steps
    theta = np.array(celsius)[(middle * 12).astype(int) % len(celsius)] + warming * middle
    rate = 10 ** (-12.06 + 2.4 * 0.4) * 31.5576e12 * (28 / 365.25 / np.clip(middle, 28 / 365.25, 25)) ** 0.4
    rate = rate * np.exp(35_000 / 8.314 * (1 / 293 - 1 / (273 + theta))) / steps
    spread = rate.sum() - np.cumsum(rate) + rate / 2
    passing = np.where(middle < 5 * sealed, middle % 5 / 5, 1.0)
    rises = np.diff(0.8 * np.minimum(np.cumsum(passing) / steps / build_up, 1), prepend=0)
    spread, rises = spread[rises > 0], rises[rises > 0]
    if radius:
        return rises @ bessel_circle(depth, radius, spread)
    first = erfc(depth / (2 * np.sqrt(spread)))
    return rises @ (1 - (1 - first) * erf(side / (2 * np.sqrt(spread))) if side else first)
