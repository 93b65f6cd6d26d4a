"""A program's arguments, made to work from a fresh folder."""

import functools
import hashlib
import os
import shutil
from collections.abc import Collection, Sequence
from pathlib import Path

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError

# A script is run where it lies, beside the modules that it imports.
_SCRIPTS = frozenset({".py", ".pyz", ".sh", ".bat", ".ps1", ".r", ".m", ".jl", ".jar", ".js", ".lua", ".pl", ".rb"})


@functools.lru_cache(maxsize=256)
def _digest(path: Path, stamp: tuple[int, int]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _content(path: Path) -> str:
    """A hash of the file, so that moving it changes nothing; its name if it cannot be read from here."""
    try:
        status = path.stat()
        return _digest(path, (status.st_size, status.st_mtime_ns))
    except OSError:
        return path.name


def _as_list(what: str, items: Sequence[PathLike], example: str) -> list[str]:
    if isinstance(items, str | bytes) or not isinstance(items, Sequence):
        raise InputError(f"{what} is a list, such as {example}, and no shell splits or expands it; got {items!r}.")
    for item in items:
        if not isinstance(item, str | os.PathLike | int | float) or "\0" in str(item):
            raise InputError(f"{what} holds text, paths and numbers, not {item!r}.")
    return [os.fspath(item) if isinstance(item, os.PathLike) else str(item) for item in items]


class Invocation:
    """The `arguments` as they are run, and the `files` to copy into each folder, by their name there.

    Relative paths count from `base`. Those that are `local` belong to the run's own folder, whatever `base` holds.
    """

    def __init__(
        self, arguments: Sequence[PathLike], files: Sequence[PathLike], local: Collection[str], base: Path
    ) -> None:
        self.arguments = _as_list("arguments", arguments, '["solver", "input.txt"]')
        if not self.arguments:
            raise InputError('arguments is empty. Start it with the program, as in ["solver", "input.txt"].')
        self.files = {Path(name).name: base / name for name in _as_list("files", files, '["mesh.dat"]')}
        for name, path in self.files.items():
            if not path.exists() or name in local:
                fault = "would take the place of the input or the output" if name in local else "does not exist"
                raise InputError(f"files: {path} {fault}. Check the path.")
        self._code = {0}
        for place, argument in enumerate(self.arguments):
            path, given = base / argument, Path(argument)
            if given in map(Path, local) or not os.path.isfile(path):  # noqa: PTH113 (it takes text of any length)
                continue
            if place == 0 and given.name == argument and shutil.which(argument):
                continue
            if place == 0 or given.suffix.lower() in _SCRIPTS or ".." in given.parts:
                self.arguments[place] = str(path)
                self._code.add(place)
            elif not given.is_absolute():  # a copy, as it may be a file that the program writes
                self.files[argument] = path
        code = [Path(self.arguments[place]) for place in sorted(self._code)]
        self.name = next((path for path in code if path.suffix.lower() in _SCRIPTS), code[0]).name

    def traits(self) -> list[str]:
        """The arguments, with the content in place of the path for the program, its scripts and the copied files.

        A file that is named by its full path, such as a mesh, adds its content.
        """
        words = [shutil.which(self.arguments[0]) or self.arguments[0], *self.arguments[1:]]
        traits = [_content(Path(word)) if place in self._code else word for place, word in enumerate(words)]
        shared = (word.rpartition("=")[2] for place, word in enumerate(words) if place not in self._code)
        traits += [_content(Path(word)) for word in shared if Path(word).is_absolute() and os.path.isfile(word)]  # noqa: PTH113
        for name, path in self.files.items():
            traits += [name, *(_content(each) for each in (path, *sorted(path.rglob("*"))) if each.is_file())]
        return traits

    def furnish(self, folder: Path) -> None:
        for name, path in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if path.is_dir():
                shutil.copytree(path, folder / name)
            else:
                shutil.copy(path, folder / name)
