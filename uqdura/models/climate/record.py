"""A recorded weather series, reduced to the daily means of its whole years."""

from typing import TYPE_CHECKING, Any

import numpy as np

from uqdura.core.errors import InputError, warn
from uqdura.core.types import Array
from uqdura.models.common import DAYS_PER_YEAR

if TYPE_CHECKING:
    import pandas as pd

RAINY_DAY = 2.5
"""The rain in mm from which a day counts as wet (Nacib 2024, eq. 2.9)."""

_MISSING_DAYS = 3  # a record this much short of a whole year still counts as one


def whole_years(days: int) -> int:
    """The number of whole years in a daily series."""
    years = int((days + _MISSING_DAYS) / DAYS_PER_YEAR)
    if not years:
        raise InputError(
            f"The record covers {days} days, and repeating it would leave out a season. "
            "Give a year or more, or twelve monthly means."
        )
    return years


def typical_days(days: Array) -> tuple[Array, Array]:
    """Weights and a few columns that stand for the many columns of `days` in the mean of a smooth factor.

    The days are sorted into cells of 10 K by 10 % of humidity. Each cell becomes pairs of points along its
    principal axes, which keep its mean and its covariance.
    """
    _, cells = np.unique(
        np.minimum(days // 10, np.ceil(days.max(axis=1) / 10)[:, None] - 1), axis=1, return_inverse=True
    )
    weights, points = [], []
    for cell in range(cells.max() + 1):
        members = days[:, cells.ravel() == cell]
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(members, bias=True)))
        offsets = axes * np.sqrt(len(days) * np.maximum(variances, 0.0))
        points.append(members.mean(axis=1, keepdims=True) + np.hstack([offsets, -offsets]))
        weights.append(np.full(2 * len(days), members.shape[1] / (2 * days.size)))
    return np.concatenate(weights), np.hstack(points)


def reduce_record(frame: "pd.DataFrame") -> tuple[dict[str, Any], float | None]:
    """The plain form of a record, and its time of wetness if its rain tells it."""
    import pandas as pd

    names = [name for name in ("temperature", "relative_humidity") if name in frame]
    if not isinstance(frame.index, pd.DatetimeIndex) or frame.index.hasnans or not names or len(frame) < 2:
        raise InputError(
            "A record is a table indexed by date, with the columns temperature (K) and relative_humidity (%) "
            "and optionally rain (mm), as uq.read_weather returns it."
        )
    try:
        frame = frame[names + ["rain"] * ("rain" in frame)].astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The record holds something other than numbers: {error}.") from None
    frame = frame.tz_localize(None).groupby(level=0).mean()
    spacing = float(np.median(np.diff(frame.index) / np.timedelta64(1, "D"))) if len(frame) > 1 else 1.0
    if spacing > 31:
        raise InputError(f"The record has a value every {spacing:.0f} days. It needs one a month or more.")
    daily = _as_one_year(_daily_means(frame[names], spacing))
    kept = daily.iloc[: round(whole_years(len(daily)) * DAYS_PER_YEAR)]
    if len(daily) - len(kept) > 31:
        warn(f"The record is repeated in whole years, so its last {len(daily) - len(kept)} days are left out.")
    plain = {"start": f"{kept.index[0]:%Y-%m-%d}"} | {name: _filled(kept[name], name) for name in names}
    return plain, _time_of_wetness(frame["rain"], spacing) if "rain" in frame else None


def _daily_means(frame: "pd.DataFrame", spacing: float) -> "pd.DataFrame":
    """One row a day; NaN where under half of the day was recorded. A coarser value holds over its period."""
    import pandas as pd

    if spacing >= 28:
        months = frame.resample("MS").mean()
        days = pd.date_range(months.index[0], months.index[-1] + pd.offsets.MonthEnd())
        return months.reindex(days, method="ffill")
    by_day = frame.resample("D")
    if spacing <= 1:
        counts = by_day.count()
        return by_day.mean().where(counts >= counts[counts > 0].median() / 2)
    means, held = by_day.mean(), round(spacing) - 1
    means = means.reindex(pd.date_range(means.index[0], periods=len(means) + held))
    return means.ffill(limit=held) if held else means


def _as_one_year(daily: "pd.DataFrame") -> "pd.DataFrame":
    """A typical year, whose months come from different years, in calendar order; any other record as it is."""
    import pandas as pd

    known = daily.dropna(how="all")
    dates = known.index.strftime("2001-%m-%d")
    if len(daily) <= 366 or dates.has_duplicates:
        return daily
    year = pd.date_range("2001-01-01", "2001-12-31")
    return known.set_axis(dates).reindex(year.strftime("%Y-%m-%d")).set_axis(year)


def _filled(daily: "pd.Series", name: str) -> list[float]:
    """The series with each missing day at the mean of its calendar month over the record."""
    usual = daily.groupby(daily.index.month).transform("mean")
    missing = float(daily.isna().mean())
    if usual.isna().any():
        raise InputError(
            f"The record has no {name} in any {daily.index[usual.isna()][0]:%B}. "
            "Give a longer record, or drop the column to keep it as an input."
        )
    if missing > 0.1:
        warn(f"The record lacks {name} on {missing:.0%} of its days. They take the mean of their calendar month.")
    return daily.fillna(usual).tolist()


def _time_of_wetness(rain: "pd.Series", spacing: float) -> float | None:
    """The share of wet days, month by month, among the days whose rain is known in full."""
    if (rain < 0).any():
        raise InputError(f"The record holds a rain of {rain.min():g} mm. Mark a missing value as NaN.")
    if spacing > 1:
        return None
    by_day = rain.resample("D")
    known = by_day.count() >= np.maximum(by_day.size(), round(1 / spacing))
    wet = by_day.sum()[known] >= RAINY_DAY - 1e-9  # tenths of a millimetre do not sum exactly
    by_month = wet.groupby(wet.index.month)
    if by_month.ngroups < 12 or by_month.size().min() < 14:
        return None
    return float(np.average(by_month.mean(), weights=[31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]))
