"""`python -m verification [NAME ...]` runs each `verify_NAME.py`, whose `tables()` yields (page, name, text)."""

import importlib
import sys
from pathlib import Path

from verification.tables import write_table


def main(chosen: list[str]) -> None:
    found = sorted(path.stem.removeprefix("verify_") for path in Path(__file__).parent.glob("verify_*.py"))
    for name in chosen or found:
        for page, table, text in importlib.import_module(f"verification.verify_{name}").tables():
            write_table(page, table, text)
            print(f"docs/{page}: {table}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
