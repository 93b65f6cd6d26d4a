"""One file of the run store: some runs of one model at one set of ages. docs/formats.md describes it."""

import functools
import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from uqdura.core.archive import pack, unpack
from uqdura.core.errors import InputError
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import Batch

FORMAT, VERSION = "uqdura runs", 2
_REMEMBERED_FILES = 2**12  # each analysis opens the store anew, and a version 1 store may hold thousands
_MIXERS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))  # SplitMix64 (Steele et al. 2014)


def keys_of(columns: Columns, count: int) -> Array:
    """A 64-bit hash of each run's inputs. It only finds candidates: the inputs themselves decide."""
    keys = np.zeros(count, np.uint64)
    for name in sorted(columns):
        keys += (np.asarray(columns[name], float) + 0.0).view(np.uint64) + np.uint64(1)  # −0 + 0 is 0
        for shift, factor in _MIXERS:
            keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return keys


@dataclass(frozen=True)
class Segment:
    """What is known of a file without reading its runs. Its `failed` ones failed under these `conditions`."""

    path: Path
    size: int
    keys: Array
    failed: Array
    conditions: str

    def read(self) -> tuple[dict[str, Array], Batch]:
        """The inputs and the outputs. Damage raises ValueError."""
        data, count = unpack(self.path.read_bytes()), len(self.keys)
        columns = {name: np.broadcast_to(values, count) for name, values in data["inputs"].items()}
        return columns, Batch(count, data["outputs"], {int(row): text for row, text in data.get("errors", {}).items()})


def content_of(columns: Columns, times: Array | None, batch: Batch, keys: Array, conditions: str) -> bytes:
    """The bytes of a file. An input that is the same in all its runs stands once."""
    inputs = {name: float(x[0]) if (x == x[0]).all() else x for name, x in columns.items()}
    heading = {"format": FORMAT, "version": VERSION, "conditions": conditions, "times": times}
    runs = {"keys": keys, "inputs": inputs, "outputs": batch.outputs}
    failures = {"failed": np.flatnonzero(batch.failed()).tolist(), "errors": batch.errors}
    return pack({**heading, **runs, **failures}, compress=False)


@functools.lru_cache(maxsize=_REMEMBERED_FILES)
def glance_at(path: Path, stamp: tuple[int, int]) -> Segment | None:
    """The file of this size and time; None if it is damaged or foreign."""
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("manifest.json"))
            if data["format"] != FORMAT:
                return None
            _check_version(path, data["version"])
            keys = np.load(io.BytesIO(archive.read(data["keys"]["__array__"])), allow_pickle=False)
        failed = np.isin(np.arange(len(keys)), data["failed"])
        return Segment(path, stamp[0], keys, failed, data["conditions"])
    except (InputError, FileNotFoundError):
        raise
    except Exception:  # zipfile, json and NumPy each have errors of their own for damaged bytes
        return None


@functools.lru_cache(maxsize=_REMEMBERED_FILES)
def first_version(path: Path, stamp: tuple[int, int]) -> tuple[Array | None, Columns] | None:
    """The ages and the inputs of a version 1 file, whose name says nothing of them."""
    try:
        data = unpack(path.read_bytes())
    except (OSError, ValueError):
        return None
    if data.get("format") != FORMAT or data.get("key") != path.stem:
        return None
    _check_version(path, data["version"])
    return data["times"], data["inputs"]


def _check_version(path: Path, version: int) -> None:
    if version > VERSION:
        raise InputError(f"{path} was written by a newer uqdura. Upgrade, or use another store.")
