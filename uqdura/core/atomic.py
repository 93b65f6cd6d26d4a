"""Writing a file so that readers see the old version or the whole new one, never a part."""

import errno
import os
import uuid
from pathlib import Path

from uqdura.core.errors import UqduraError


class WriteError(UqduraError, OSError):
    """A file could not be written."""


def _remedy(error: OSError, target: Path, renaming: bool) -> str:
    """What to do about it. If only the `renaming` was refused, the folder took our bytes and the target is at fault."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "Free some space, or choose another place."
    if os.path.isdir(target):  # noqa: PTH112 (unlike Path.is_dir, it never raises)
        return "A folder has that name: choose another."
    if error.errno in (errno.EBUSY, errno.ETXTBSY) or (renaming and isinstance(error, PermissionError)):
        return "It is read-only or open in another program, such as a spreadsheet: close it, or choose another name."
    if isinstance(error, PermissionError) or error.errno == errno.EROFS:
        return "Choose a folder that you may write in."
    if isinstance(error, FileExistsError | NotADirectoryError):
        return "A file stands where a folder of that path should be: choose another place."
    return "Choose another name or place."


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> Path:
    """Write beside the target, then rename over it. Text is UTF-8."""
    target = Path(path)
    partial = target.parent / f".{target.name}.{uuid.uuid4().hex}.partial"
    renaming = False
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            renaming = True
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError(
            f"Cannot write {target}: {error.strerror or error}. {_remedy(error, target, renaming)} "
            "Any earlier file of that name is intact."
        ) from error
    return target
