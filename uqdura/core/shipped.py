"""The studies and surrogates that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def shipped_files(folder: str, suffix: str) -> dict[str, Path]:
    """Files by name: from the wheel's data, or from beside the package in a checkout."""
    home = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent
    return {path.stem: path for path in sorted((home / folder).glob(f"*{suffix}"))}
