"""The tables of docs/models/carbonation-simplified.md."""

from collections.abc import Iterator

import pandas as pd

import uqdura as uq
from verification.tables import markdown

PAGE = "models/carbonation-simplified.md"
NAMES = ("ying-yu", "papadakis", "bakker", "ceb", "duracrete-carbonation", "miragliotta", "oxand", "hyvert")


def _inputs() -> str:
    frames = pd.concat([uq.models.get(name).to_frame().assign(model=name) for name in NAMES])
    columns = ["symbol", "unit", "range", "guard", "default", "description"]
    rows = (
        [f"`{name}`", *uses.iloc[0][columns], "all" if len(uses) == len(NAMES) else ", ".join(uses["model"])]
        for name, uses in frames.groupby(level=0, sort=False)
    )
    return markdown(["Input", *(column.capitalize() for column in columns), "Models"], rows)


def _oxand() -> str:
    model = uq.models.get("oxand")
    rows = []
    for case, reference in {"C25": 16.3, "C35": 10.8, "C45": 2.7}.items():
        depth = uq.run_model(model, model.case(case).means(), times=[50]).outputs["depth"]
        rows.append([f"`{case}`", reference, f"{depth.item():.2f}"])
    return markdown(["`oxand` at 50 years", "Independent reference, mm", "Computed, mm"], rows)


def tables() -> Iterator[tuple[str, str, str]]:
    yield PAGE, "inputs", _inputs()
    yield PAGE, "oxand", _oxand()
