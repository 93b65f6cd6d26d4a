"""A campaign's own record: its seed, the exact inputs that it asked for, and every result that has come back."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from uqdura.core.archive import pack, unpack
from uqdura.core.atomic import write_atomically
from uqdura.core.errors import InputError
from uqdura.core.types import Array, Columns

FORMAT, VERSION = "uqdura campaign", 1
NAME = "campaign.uqc"
_TABLES = ("asked", "received")
_SAME_INPUT = 1e-9  # relative: another machine draws the same design but for rounding
_LOG_SHIFT = 800.0  # keeps the logarithm of any double's size positive, so that it can carry the sign


def _relative(columns: pd.DataFrame) -> Array:
    """Coordinates in which a distance is a relative difference."""
    x = columns.to_numpy(float)
    return np.sign(x) * (np.log(np.where(x == 0, 1.0, np.abs(x))) + _LOG_SHIFT)


def _frame(data: dict[str, Array], runs: Array) -> pd.DataFrame:
    return pd.DataFrame(data, index=runs, dtype=float)


@dataclass
class Ledger:
    """`asked` has a row for each run, by its number, and NaN for an input that the run was not given.

    `received` has a column for each output and age. `rounds` holds the last run of each round, and `units` those in
    which the inputs were written.
    """

    path: Path
    seed: int | None = None
    rounds: list[int] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    asked: pd.DataFrame = field(default_factory=lambda: _frame({}, np.arange(0)))
    received: pd.DataFrame = field(default_factory=lambda: _frame({}, np.arange(0)))

    @classmethod
    def load(cls, folder: Path) -> "Ledger":
        path = folder / NAME
        try:
            data = unpack(path.read_bytes())
            if data["format"] == FORMAT and data["version"] <= VERSION:
                frames = (_frame(data[key], np.arange(1, max(data["rounds"], default=0) + 1)) for key in _TABLES)
                return cls(path, data["seed"], data["rounds"], data["units"], *frames)
        except FileNotFoundError:
            return cls(path)
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"Cannot read {path} ({error}). Restore it from a copy. Or remove it and repeat the calls in their "
                "order and with their seeds: the filled tables are then found again."
            ) from None
        raise InputError(f"{path} was written by a newer uqdura. Upgrade it.")

    def save(self) -> None:
        frames = self.asked, self.received.reindex(self.asked.index)
        tables = {key: {k: x.to_numpy() for k, x in each.items()} for key, each in zip(_TABLES, frames, strict=True)}
        heading = {"format": FORMAT, "version": VERSION, "seed": self.seed, "rounds": self.rounds, "units": self.units}
        write_atomically(self.path, pack({**heading, **tables}))

    def numbers_of(self, columns: Columns) -> Array:
        """The number of the run that was asked for with just these inputs; 0 if there is none."""
        from scipy.spatial import KDTree

        wanted = pd.DataFrame(dict(columns))
        if not set(wanted) <= set(self.asked):
            return np.zeros(len(wanted), int)
        alike = self.asked[(self.asked.notna() == self.asked.columns.isin(wanted.columns)).all(axis=1)]
        tree = KDTree(_relative(alike[wanted.columns]))
        rows = tree.query(_relative(wanted), p=np.inf, distance_upper_bound=_SAME_INPUT)[1]
        return np.append(alike.index.to_numpy(), 0)[rows]

    def enter(self, requests: list[Columns]) -> None:
        """Number those of these runs that are new, as one round."""
        before = len(self.asked)
        for columns in requests:
            new = pd.DataFrame(dict(columns))[self.numbers_of(columns) == 0].drop_duplicates()
            if len(new):
                new.index = len(self.asked) + 1 + np.arange(len(new))
                self.asked = pd.concat([self.asked, new]) if len(self.asked) else new
        if len(self.asked) > before:
            self.rounds.append(len(self.asked))

    def round_of(self, run: int) -> int:
        return int(np.searchsorted(self.rounds, run)) + 1
