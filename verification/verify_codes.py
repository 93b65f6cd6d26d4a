"""The table of docs/codes.md: required covers, counted again by plain Monte Carlo."""

import warnings

import numpy as np
from scipy.special import ndtri

import uqdura as uq
from uqdura.decisions.codes.of_a_class import class_case
from verification.tables import markdown

CONCRETES = {
    "mix": {"cement": "CEM II/B-V", "water_binder_ratio": 0.45},
    "table": {"binder": "CEM III/B", "water_binder_ratio": 0.5},
}
TARGETS = {"β = 1.3": (1.3, 400_000), "β = 3": (3.0, 3_000_000)}


def _counted(cell, samples):
    case = class_case(cell.exposure, concrete=CONCRETES[cell.concrete], cover=cell.required_cover)
    options = {"times": [50], "method": "monte-carlo", "samples": samples, "seed": 1 + cell.Index, "n_jobs": 1}
    return uq.reliability_curve(case.model, case.inputs, **options).pf.item()


def _row(label, target, samples):
    cells = uq.code_table(uq.CodeTables().conditions, concretes=CONCRETES, target=target, seed=0).cells
    reached = cells.dropna(subset="required_cover")
    misses = np.array([-ndtri(_counted(cell, samples)) - target for cell in reached.itertuples()])
    return [label, len(reached), f"{samples:,}", f"{misses.mean():+.3f}", f"{np.abs(misses).max():.3f}"]


def tables():
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        rows = [_row(label, *each) for label, each in TARGETS.items()]
    header = ["Target", "Cells within 500 mm", "Samples for each", "Mean miss", "Largest miss"]
    yield "codes.md", "recount", markdown(header, rows)
