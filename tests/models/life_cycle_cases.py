"""Worked cases of protection, cracking and repair, and a plain sum of Life-365's equations by small steps."""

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


def summed_content(age, *, depth, build_up, celsius, warming=0.0, sealed=0, side=None, radius=None, steps=240):
    """The deck's concrete, in `steps` a year and ever finer ones near `age`, which a shallow front needs.

    `warming` is in K a year, and `sealed` counts applications.
    """
    edges = np.union1d(np.arange(int(age * steps) + 1) / steps, age - min(age, 0.1) * np.linspace(0, 1, 200) ** 2)
    middle, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    theta = np.array(celsius)[(middle * 12).astype(int) % len(celsius)] + warming * middle
    rate = 10 ** (-12.06 + 2.4 * 0.4) * 31.5576e12 * (28 / 365.25 / np.clip(middle, 28 / 365.25, 25)) ** 0.4
    rate = rate * np.exp(35_000 / 8.314 * (1 / 293 - 1 / (273 + theta))) * widths
    spread = np.cumsum(rate[::-1])[::-1] - rate / 2
    passing = np.where(middle < 5 * sealed, middle % 5 / 5, 1.0)
    rises = np.diff(0.8 * np.minimum(np.cumsum(passing * widths) / build_up, 1), prepend=0)
    spread, rises = spread[rises > 0], rises[rises > 0]
    if radius:  # its excess over the slab is smooth, so a few hundred values of the series are enough
        knots = np.geomspace(spread.min(), spread.max() * 1.01, 300)
        excess = bessel_circle(depth, radius, knots) - erfc(depth / (2 * np.sqrt(knots)))
        return rises @ (erfc(depth / (2 * np.sqrt(spread))) + np.interp(spread, knots, excess))
    first = erfc(depth / (2 * np.sqrt(spread)))
    return rises @ (1 - (1 - first) * erf(side / (2 * np.sqrt(spread))) if side else first)


def lasts(life, t):
    return life - t


def exponential(mean):
    return uq.Gamma(mean=mean, std=mean)


def triggered(samples):
    """100 cells of 1 m² with independent exponential lives, under each of `TRIGGERS`."""
    costs = {"inspection": 500, "loss": 300, "mobilisation": 10_000, "price": 400}
    plans = {n: uq.TriggeredRepair(n / 100, interval=5, patch_life=exponential(100), **costs) for n in TRIGGERS}
    options = {f"{cells} cells": uq.Option(cost=0, repair=plan) for cells, plan in plans.items()}
    surface = {"surface": (10, 10), "cell": 1, "fields": {"life": uq.Field(length=0, reducible=0)}}
    terms = {"horizon": 100, "discount_rate": 0.03, "samples": samples, "seed": 0}
    return uq.compare_options(lasts, {"life": exponential(100)}, options, **surface, **terms)


# By crack width: the years to it at 2 µA/cm², and P_f at 30 and 50 years by quadrature
CRACKS = {0.05: (1.1994, [0.29109, 0.72126]), 0.3: (2.4524, [0.23945, 0.67402]), 1.0: (5.9608, [0.15061, 0.54904])}
# The first life, a patch's life and the horizon; the number of repairs, discounted at 3 %
_GAMMA = uq.Gamma(mean=40, std=5 * 8**0.5), uq.Gamma(mean=20, std=10)
RENEWALS = {
    "Exponential lives": (exponential(20), exponential(20), 100, 1.60353),
    "Fixed lives": (40, 20, 100, 0.570267),
    "Gamma lives": (*_GAMMA, 100, 0.695212),
    "Gamma lives, without end": (*_GAMMA, 600, 0.783227),
}
# By the trigger in cells: the cost and the number of campaigns of the Markov chain
TRIGGERS = {1: (81_691.5, 18.872), 12: (44_487.3, 5.9434), 23: (40_182.0, None), 30: (40_513.5, 2.0556)}
