"""What the figure of a fit shows."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd

from uqdura.calibration.measurements import Layout, Measurements
from uqdura.core.types import Array

Drawing: TypeAlias = tuple[pd.DataFrame, dict[str, pd.Series], tuple[str, str]]
"""The points, the curves by group, and the labels of the axes."""


def fit_drawing(data: Measurements, used: Array, predict: Callable[[Layout], Array]) -> Drawing:
    """Points and smooth curves against the position, the age or an input: whichever varies first."""
    conditions = data.conditions()
    axes = {"position": data.column("position", "mm")} if "position" in data.frame else {}
    axes |= {} if data.ages is None else {"time": data.ages}
    axes |= {name: conditions[name] for name in data.condition_names}
    frame = pd.DataFrame(axes or {"reading": np.arange(len(used), dtype=float)})
    along = next((name for name in frame if frame[name].nunique() > 1), frame.columns[0])
    others = [name for name in frame if name != along and frame[name].nunique() > 1]
    group = pd.Series([", ".join(f"{name} {row[name]:.3g}" for name in others) for _, row in frame.iterrows()])
    if group.nunique() > 7:  # too many to tell apart: each reading stands against its fitted value
        fitted = predict(data.layout())
        points = pd.DataFrame({"x": fitted, "measured": data.values, "used": used, "group": ""})
        return (
            points,
            {"": pd.Series(np.sort(fitted), np.sort(fitted))},
            (f"Fitted {data.output}", f"Measured {data.output}"),
        )
    curves, x = {}, np.linspace(frame[along].min(), frame[along].max(), 40)
    for row in group.drop_duplicates().index:
        fine = {name: x if name == along else np.full(len(x), frame[name][row]) for name in frame}
        set_by_row = {name: fine.get(name, fine.get("position", x)) for name in conditions}
        layout = Layout(
            data.model, data.output, set_by_row, fine.get("time"), fine["position"] if data.profile else None, len(x)
        )
        curves[group[row]] = pd.Series(predict(layout), x)
    spec = data.model.inputs.get(along)
    unit = {"position": "mm", "time": "years"}.get(along, spec.unit if spec else None)
    across, up = (
        name + (f" ({u})" if u not in (None, "-") else "") for name, u in ((along, unit), (data.output, data.unit))
    )
    return (
        pd.DataFrame({"x": frame[along], "measured": data.values, "used": used, "group": group}),
        curves,
        (across, up),
    )
