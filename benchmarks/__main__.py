"""`python -m benchmarks [NAME ...]` runs each `bench_NAME.py` and rewrites its tables in docs/performance.md."""

import importlib
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.harness import Row
from verification.tables import markdown, write_table

_OWN_TABLE = ("analyses", "costly", "surrogates")


def _duration(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{value * 1e3:.3g} ms"


def _cells(row: Row) -> list[str]:
    verdict = f"{row.target:.2g}×: " + ("met" if row.ratio >= row.target else "**missed**")
    verdict = verdict if row.target else "none"
    return [
        row.work,
        row.peer,
        _duration(row.ours),
        _duration(row.theirs),
        " to ".join(f"{float(f'{ratio:.3g}'):,g}×" for ratio in (row.ratio, row.highest) if ratio),
        verdict,
        row.accuracy,
    ]


def _hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    processor = next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn", "openturns", "SALib")
    )
    return f"Measured on {processor}, {os.cpu_count()} cores, Python {platform.python_version()}, {libraries}."


def write_rows(table: str, rows: list[Row]) -> None:
    header = ["Work", "Beside", "Ours", "Peer", "Peer ÷ ours", "Target", "Accuracy"]
    write_table("performance.md", table, f"{markdown(header, list(map(_cells, rows)))}\n\n{_hardware()}")


def main(chosen: list[str]) -> None:
    names = chosen or sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    others = []
    for name in names:
        module, rows = importlib.import_module(f"benchmarks.bench_{name}"), []
        with threadpool_limits(1):
            for table, text in getattr(module, "tables", list)():
                print(text, flush=True)
                write_table("performance.md", table, text)
            for row in module.rows():
                rows.append(row)
                print(" | ".join(_cells(row)), flush=True)
        if name in _OWN_TABLE:
            write_rows(name, rows)
        else:
            others += rows
    if not chosen:
        write_rows("speed", others)


if __name__ == "__main__":
    main(sys.argv[1:])
