"""Ages in figures: in years, or in days when they are under a year."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import AutoLocator, ScalarFormatter

from uqdura.plots.style import finite

DAYS_A_YEAR = 365.25


class DayLocator(AutoLocator):
    """Ticks at round numbers of days."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return [days / DAYS_A_YEAR for days in super().tick_values(vmin * DAYS_A_YEAR, vmax * DAYS_A_YEAR)]


def day_label(years: float, _position: int | None = None) -> str:
    return f"{round(years * DAYS_A_YEAR, 9) + 0.0:g}"


def age_text(years: float) -> str:
    """An age as people say it: in days if it is under a year."""
    number, unit = (f"{years * DAYS_A_YEAR:.3g}", "day") if 0 < years < 1 else (f"{years:.4g}", "year")
    return f"{number} {unit}{'' if number == '1' else 's'}"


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
