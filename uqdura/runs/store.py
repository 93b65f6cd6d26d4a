"""The run store: finished batches on disk, so that interrupted work resumes. docs/formats.md describes it."""

import hashlib
import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from uqdura.core.archive import pack, unpack
from uqdura.core.arguments import PathLike
from uqdura.core.atomic import WriteError, write_atomically
from uqdura.core.errors import InputError, warn
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import Batch, count_of, evaluate_batch, take

FORMAT, VERSION = "uqdura runs", 1
_WORTH_STORING = 1e-4  # seconds per run; cheaper ones are recomputed faster than they are read

_active: ContextVar[Path | None] = ContextVar("run_store", default=None)


@contextmanager
def run_store(path: PathLike | None) -> Iterator[None]:
    """Within the block, every analysis keeps the runs of costly models in that folder, and reuses them.

    Args:
        path: The folder of the store; None keeps no runs.

    Yields:
        Nothing: use it in a `with` statement.

    Examples:
        >>> import uqdura as uq
        >>> from pathlib import Path
        >>> model = uq.Model(lambda a: 2 * a, version="1")
        >>> with uq.run_store("runs"):
        ...     runs = uq.run_model(model, {"a": [1, 2, 3]})
        >>> any(Path("runs").glob("*/*.runs"))
        True
    """
    token = _active.set(None if path is None else Path(path))
    try:
        yield
    finally:
        _active.reset(token)


def open_store(model: BaseModel, path: PathLike | None) -> "Store | None":
    """The store at `path`; without one, that of the enclosing `run_store` if the model is worth it."""
    if path is not None:
        return Store(model, Path(path))
    ambient = _active.get()
    cheap = model.approximate or (model.cost is not None and model.cost < _WORTH_STORING)
    return None if ambient is None or cheap else Store(model, ambient)


def _same(fresh: Array, stored: Array) -> bool:
    """Equal but for rounding, which differs between machines."""
    return np.allclose(fresh, stored, rtol=1e-9, atol=1e-12 * np.abs(stored[np.isfinite(stored)]).max(initial=0))


class Store:
    """One model's batches, each in a file named by a hash of its inputs and ages."""

    def __init__(self, model: BaseModel, root: Path) -> None:
        if model.version is None:
            raise InputError(
                f"Storing runs of {model.name} needs a version, so that a changed model gets no stale runs. "
                'Wrap it as uq.Model(function, version="1"), and raise the version when it changes.'
            )
        if root.exists() and not root.is_dir():
            raise InputError(f"A run store is a folder, but {root} is a file. Choose another path.")
        identity = json.dumps([model.name, model.version, model.options], sort_keys=True)
        self.model, self.folder = model, root / hashlib.sha256(identity.encode()).hexdigest()[:20]
        self._checked, self._writable = False, True

    def _path(self, columns: Columns, times: Array | None) -> Path:
        digest = hashlib.sha256()
        for name, values in [*sorted(columns.items()), ("", np.zeros(0) if times is None else times)]:
            digest.update(f"{name}:{len(values)}:".encode() + np.ascontiguousarray(values, dtype="<f8").tobytes())
        return self.folder / f"{digest.hexdigest()[:32]}.runs"

    def load(self, columns: Columns, times: Array | None) -> Batch | None:
        """The stored batch; None if it is absent, damaged or stale."""
        path = self._path(columns, times)
        try:
            data = unpack(path.read_bytes())
        except (OSError, ValueError):
            return None
        if data.get("format") != FORMAT or data.get("key") != path.stem:
            return None
        if data["version"] > VERSION:
            raise InputError(f"{path} was written by a newer uqdura. Upgrade, or use another store.")
        batch = Batch(count_of(columns), data["outputs"])
        return batch if self._checked or self._still_holds(columns, times, batch) else None

    def _still_holds(self, columns: Columns, times: Array | None, batch: Batch) -> bool:
        """Run one stored sample again. If it differs, all the model's runs are set aside."""
        self._checked = True
        fresh = evaluate_batch(self.model, take(columns, slice(0, 1)), times).outputs
        if fresh.keys() == batch.outputs.keys() and all(
            fresh[name].shape == values[:1].shape and _same(fresh[name], values[:1])
            for name, values in batch.outputs.items()
        ):
            return True
        aside = self.folder.with_name(f"{self.folder.name}.stale-{uuid.uuid4().hex[:8]}")
        with suppress(FileNotFoundError):  # another process got there first
            self.folder.rename(aside)
        warn(
            f"{self.model.name} no longer gives its stored results, though its version is still "
            f"{self.model.version!r}. Everything is run afresh; the old runs are in {aside}."
        )
        return False

    def save(self, columns: Columns, times: Array | None, batch: Batch) -> None:
        """Keep a batch, unless a run in it failed: the cause may be gone next time."""
        if not self._writable or batch.failed().any():
            return
        path = self._path(columns, times)
        data = {"format": FORMAT, "version": VERSION, "key": path.stem, "times": times}
        try:
            write_atomically(path, pack({**data, "inputs": dict(columns), "outputs": batch.outputs}, compress=False))
        except WriteError as error:
            self._writable = False
            warn(f"{error} The work goes on, but further runs are not stored.")
