"""Writing a file so that readers see the old version or the whole new one, never a part."""

import os
import uuid
from pathlib import Path

from uqdura.core.errors import UqduraError


class WriteError(UqduraError, OSError):
    """A file could not be written."""


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> Path:
    """Write beside the target, then rename over it. Text is UTF-8."""
    target = Path(path)
    partial = target.parent / f".{target.name}.{uuid.uuid4().hex}.partial"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError(
            f"Cannot write {target}: {error.strerror}. Free some space or choose another place; "
            "any earlier file of that name is intact."
        ) from error
    return target
