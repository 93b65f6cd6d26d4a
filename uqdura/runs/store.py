"""The run store: finished runs on disk, so that none is made twice. docs/formats.md describes it."""

import hashlib
import json
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

import numpy as np

from uqdura.core.arguments import PathLike
from uqdura.core.atomic import WriteError, write_atomically
from uqdura.core.errors import InputError, warn
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import Batch, count_of, join, take, usual_outputs
from uqdura.runs.outside import outside_part
from uqdura.runs.recheck import still_gives
from uqdura.runs.segments import Segment, content_of, first_version, glance_at, keys_of

_WORTH_STORING = 1e-4  # seconds per run; cheaper ones are recomputed faster than they are read
_MOST_SMALL_FILES = 64  # then they are merged, so that a file per run does not fill the disk with blocks
_SMALL_RUNS, _SMALL_BYTES = 4096, 2**21  # a file with more of either is never written again

_active: ContextVar[tuple[Path | None, bool]] = ContextVar("run_store", default=(None, False))


@contextmanager
def run_store(path: PathLike | None, *, retry_failed: bool = False) -> Iterator[None]:
    """Within the block, every analysis keeps the runs of costly models in that folder, and reuses them.

    Args:
        path: The folder of the store; None keeps no runs.
        retry_failed: Whether to make again the runs that the store knows to have failed.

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
    token = _active.set((None if path is None else Path(path), retry_failed))
    try:
        yield
    finally:
        _active.reset(token)


def open_store(model: BaseModel, path: PathLike | None, retry_failed: bool = False) -> "Store | None":
    """The store at `path`; without one, that of the enclosing `run_store` if the model is worth it."""
    if model.in_rounds:  # a campaign's folder holds its runs, which the user may still correct
        return None
    ambient, retry = _active.get()
    if path is not None:
        return Store(model, Path(path), retry_failed or retry)
    cheap = model.approximate or (model.cost is not None and model.cost < _WORTH_STORING)
    return None if ambient is None or cheap else Store(model, ambient, retry_failed or retry)


def _group_of(columns: Columns, times: Array | None) -> str:
    """What the names of files start with: a hash of the inputs' names and of the ages."""
    ages = None if times is None else np.asarray(times, float).tolist()
    return hashlib.sha256(json.dumps([sorted(columns), ages]).encode()).hexdigest()[:16]


class Store:
    """One model's runs. A file is written once and never changed, so that processes need no lock to share them.

    `confirmed` says that a stored run has been made again, and gave the same.
    """

    def __init__(self, model: BaseModel, root: Path, retry_failed: bool = False) -> None:
        self.program = outside_part(model)
        if model.version is None and self.program is None:
            raise InputError(
                f"Storing runs of {model.name} needs a version, so that a changed model gets no stale runs. "
                'Wrap it as uq.Model(function, version="1"), and raise the version when it changes.'
            )
        if root.exists() and not root.is_dir():
            raise InputError(f"A run store is a folder, but {root} is a file. Choose another path.")
        traits = [model.name, model.version, model.options, *([self.program.fingerprint()] if self.program else [])]
        self.folder = root / hashlib.sha256(json.dumps(traits, sort_keys=True).encode()).hexdigest()[:20]
        self.model, self.retry_failed = model, retry_failed
        self.conditions = self.program.conditions if self.program else ""
        self.confirmed = self.program is not None and model.version is not None  # its runs are too dear to repeat
        self._writable, self._own = True, set[Path]()
        self._files: dict[str, dict[str, Segment | None]] = {}

    def _read_by_model(self, columns: Columns) -> dict[str, Array]:
        return {name: values for name, values in columns.items() if self.model.reads(name)}

    def _segments(self, group: str) -> list[Segment]:
        """The files of a group as the folder now holds them, the oldest first."""
        known = self._files.setdefault(group, {})
        try:
            paths = {path.name: path for path in self.folder.glob("*.runs") if path.name in known or path.is_file()}
        except OSError:
            paths = {}
        names = sorted((n for n in paths if n.startswith(f"{group}-") or "-" not in n), key=lambda n: ("-" in n, n))
        self._files[group] = {}
        for name in names:
            try:
                self._files[group][name] = known[name] if name in known else self._segment(paths[name], group)
            except FileNotFoundError:  # another process has just merged it into a new one
                self._files[group] = known | self._files[group]
                return self._segments(group)
        return [segment for segment in self._files[group].values() if segment]

    def _segment(self, path: Path, group: str) -> Segment | None:
        status = path.stat()
        stamp = status.st_size, status.st_mtime_ns
        if "-" in path.name:
            return glance_at(path.absolute(), stamp)
        if (old := first_version(path.absolute(), stamp)) is None:
            return None
        read, count = self._read_by_model(old[1]), count_of(old[1])
        if _group_of(read, old[0]) != group:
            return None
        return Segment(path.absolute(), stamp[0], keys_of(read, count), np.zeros(count, bool), "")

    def find(self, columns: Columns, times: Array | None) -> list[tuple[Array, Batch]]:
        """The runs that are stored, as their rows and their outputs."""
        read = self._read_by_model(columns)
        try:
            found = list(self._matches(read, count_of(columns), self._segments(_group_of(read, times))))
        except FileNotFoundError:  # another process has just merged it into a new one
            return self.find(columns, times)
        foreign = [each for each in found if each[2] not in self._own and not each[1].remembered]
        if foreign and not self.confirmed:
            (rows, batch, path), self.confirmed = foreign[0], True  # the oldest is the likeliest to be stale
            stored = take(batch.outputs, slice(1))
            if not still_gives(self.model, take(columns, rows[:1]), times, stored, vetted="-" in path.name):
                self._outdated()
                return []
        return [(rows, batch) for rows, batch, _ in found]

    def _matches(self, read: Columns, count: int, segments: list[Segment]) -> Iterator[tuple[Array, Batch, Path]]:
        """Successes first, so that a run which has been retried is no failure any more."""
        if not segments:
            return
        wanted, place = np.unique(keys_of(read, count), return_inverse=True)
        left = np.ones(count, bool)
        # If no run has ever succeeded, the fault lies with the model and not with these inputs.
        recall = not self.retry_failed and _any_success(segments)
        failing = [each for each in segments if recall and each.conditions == self.conditions and each.failed.any()]
        for segment, failed in [*((each, False) for each in segments), *((each, True) for each in failing)]:
            at = np.searchsorted(wanted, segment.keys).clip(max=len(wanted) - 1)
            hits = np.flatnonzero((wanted[at] == segment.keys) & (segment.failed == failed))[::-1]
            if not hits.size:
                continue
            source = np.full(len(wanted), -1)
            source[at[hits]] = hits
            rows = np.flatnonzero(left & (source[place] >= 0))
            if not rows.size or (content := _content(segment)) is None:
                continue
            for name, values in read.items():
                rows = rows[values[rows] == content[0][name][source[place[rows]]]]
            left[rows] = False
            if rows.size:
                yield rows, replace(content[1].only(source[place[rows]]), remembered=failed), segment.path

    def set_aside(self) -> Path:
        """Move all the model's runs out of use."""
        aside = self.folder.with_name(f"{self.folder.name}.stale-{uuid.uuid4().hex[:8]}")
        with suppress(FileNotFoundError):  # there are none, or another process got there first
            self.folder.rename(aside)
        self._files.clear()
        return aside

    def _outdated(self) -> None:
        version = self.model.version
        unchanged = f"though its version is still {version!r}" if version else "and has no version= to vouch for them"
        warn(
            f"{self.model.name} no longer gives its stored results, {unchanged}. "
            f"Everything is run afresh; the old runs are in {self.set_aside()}."
        )

    def _timing_path(self, columns: Columns, times: Array | None) -> Path:
        return self.folder / f"{_group_of(self._read_by_model(columns), times)}.cost"

    def timing(self, columns: Columns, times: Array | None) -> tuple[float, int] | None:
        """The seconds per run that were once measured, and on how many runs."""
        path = self._timing_path(columns, times)
        if not _any_success(self._segments(path.stem)):  # it may have been timed on its way to an error
            return None
        try:
            seconds, runs = path.read_text().split()
            return (float(seconds), int(runs)) if 0 < float(seconds) < np.inf else None
        except (OSError, ValueError):
            return None

    def keep_timing(self, columns: Columns, times: Array | None, timing: tuple[float, int]) -> None:
        with suppress(WriteError):  # the first runs will tell of it
            write_atomically(self._timing_path(columns, times), " ".join(map(repr, timing)))

    def save(self, columns: Columns, times: Array | None, batch: Batch, *, overwrite: bool = False) -> None:
        """Keep these runs; with `overwrite`, in place of any that have the same inputs."""
        if batch.presumed:  # such failures were not seen, so they are not to be remembered
            good = np.flatnonzero(~batch.failed())
            columns, batch = take(columns, good), batch.only(good)
        if not self._writable or not batch.count:
            return
        read = self._read_by_model(columns)
        group = _group_of(read, times)
        try:
            new = self._write(read, times, batch, f"{group}-{time.time_ns():016x}", own=True)
            files = [each for each in self._files[group].values() if each and each is not new]
            if overwrite:
                outdated = [each for each in files if "-" in each.path.name and np.isin(each.keys, new.keys).any()]
                self._merge([new, *outdated], times)
            elif len(small := [each for each in files if _is_small(each)]) >= _MOST_SMALL_FILES:
                self._merge([*small, new], times)
        except WriteError as error:
            self._writable = False
            warn(f"{error} The work goes on, but further runs are not stored.")

    def _write(self, read: Columns, times: Array | None, batch: Batch, stem: str, own: bool) -> Segment:
        keys, path = keys_of(read, batch.count), (self.folder / f"{stem}-{uuid.uuid4().hex[:12]}.runs").absolute()
        content = content_of(read, times, batch, keys, self.conditions)
        segment = Segment(write_atomically(path, content), len(content), keys, batch.failed(), self.conditions)
        self._files.setdefault(_group_of(read, times), {})[path.name] = segment
        self._own |= {path} if own else set()
        return segment

    def _merge(self, segments: list[Segment], times: Array | None) -> None:
        """Write these files as one, and only then remove them. Of equal runs the first success is kept."""
        parts = []
        for segment in segments:
            with suppress(FileNotFoundError):
                parts += [(segment, *content)] if (content := _content(segment)) else []
        usual = usual_outputs([batch for _, _, batch in parts])
        parts = [part for part in parts if {k: x.shape[1:] for k, x in part[2].outputs.items()} in ({}, usual)]
        if len(parts) < 2:
            return
        merged, columns, batches = zip(*parts, strict=True)
        read = {name: np.concatenate([each[name] for each in columns]) for name in columns[0]}
        whole = join(list(batches))
        valid = np.concatenate([~each.failed | (each.conditions == self.conditions) for each in merged])
        order = np.flatnonzero(valid)[np.argsort(whole.failed()[valid], kind="stable")]
        rows = order[np.sort(np.unique(np.concatenate([each.keys for each in merged])[order], return_index=True)[1])]
        if rows.size:
            stem = min(each.path.name for each in merged).rpartition("-")[0]
            self._write(take(read, rows), times, whole.only(rows), stem, all(each.path in self._own for each in merged))
        for segment in merged:
            self._files[_group_of(read, times)].pop(segment.path.name, None)
            with suppress(OSError):
                segment.path.unlink()


def _any_success(segments: list[Segment]) -> bool:
    return not all(segment.failed.all() for segment in segments)


def _is_small(segment: Segment) -> bool:
    """Files of version 1 are left as they are."""
    return "-" in segment.path.name and len(segment.keys) < _SMALL_RUNS and segment.size < _SMALL_BYTES


def _content(segment: Segment) -> tuple[dict[str, Array], Batch] | None:
    """None if the file is damaged or unreadable, so that its runs are made again."""
    try:
        return segment.read()
    except FileNotFoundError:
        raise
    except (OSError, ValueError, KeyError):
        return None
