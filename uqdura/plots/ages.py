"""Ages in figures: in years, or in days when they are under a year."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import AutoLocator, ScalarFormatter

from uqdura.core.units import DAYS_PER_YEAR
from uqdura.plots.style import finite


class DayLocator(AutoLocator):
    """Ticks at round numbers of days."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return [days / DAYS_PER_YEAR for days in super().tick_values(vmin * DAYS_PER_YEAR, vmax * DAYS_PER_YEAR)]


def day_label(years: float, _position: int | None = None) -> str:
    return f"{round(years * DAYS_PER_YEAR, 9) + 0.0:g}"


def age_axis(ax: Any, ages: Any, name: str = "Age") -> None:
    """Label the x axis, in days if every age on it is under a year. What is drawn stays in years, so curves overlay."""
    in_days = isinstance(ax.xaxis.get_major_locator(), DayLocator)
    in_years = ax.get_xlabel() == f"{name} (years)"
    if 0 < np.nanmax(finite(ages), initial=0) < 1 and not in_years:
        ax.xaxis.set(major_locator=DayLocator(), major_formatter=day_label, label_text=f"{name} (days)")
        return
    if in_days:
        ax.xaxis.set(major_locator=AutoLocator(), major_formatter=ScalarFormatter())
    ax.set_xlabel(f"{name} (years)")
