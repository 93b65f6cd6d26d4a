"""A century of hourly weather, beside `pandas.read_csv` with parsed dates, in time and in memory."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import uqdura as uq
from benchmarks.harness import Row, seconds

_HOURS = 876_000


def _century(decimals: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    columns = {
        "Temperature (°C)": rng.normal(12, 7, _HOURS),
        "Relative humidity (%)": rng.uniform(30, 100, _HOURS),
        "Rain (mm)": rng.exponential(1, _HOURS) * (rng.random(_HOURS) < 0.1),
    }
    return pd.DataFrame(columns, pd.date_range("1920-01-01", periods=_HOURS, freq="h", name="Date")).round(decimals)


def _megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def _row(work: str, path: Path, **options: str) -> Row:
    def ours() -> pd.DataFrame:
        return uq.read_weather(path)

    def theirs() -> pd.DataFrame:
        return pd.read_csv(path, parse_dates=["Date"], index_col="Date", **options)

    mine, peer = ours(), theirs()
    error = np.abs(mine.to_numpy() - peer.to_numpy() - [273.15, 0, 0]).max()
    same = "the same" if (mine.index == peer.index).all() and error < 1e-9 else "**other**"
    timings = np.min([[seconds(ours, 1), seconds(theirs, 1)] for _ in range(3)], axis=0)
    memory = _megabytes(ours), _megabytes(theirs)
    accuracy = f"{same} values; peak memory {memory[0]:.0f} MB, {memory[0] / memory[1]:.1f}× the peer's (target 3×)"
    return Row(work, "`pandas.read_csv` with parsed dates", *timings, 1 / 3, accuracy)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "century.csv"
        _century(1).to_csv(path)
        yield _row("Reading 876,000 hours of weather", path)
        path.write_text(path.read_text("utf-8").replace("\n1970-01-01 00", "\n\n# moved\n1970-01-01 00"), "utf-8")
        yield _row("The same with a comment among the data", path, comment="#")
        _century(5).to_csv(path, sep=";", decimal=",")
        yield _row("The same with five decimals after a comma", path, sep=";", decimal=",")
