"""A table of 80 cells, beside 80 single checks by the first release, which is taken from the repository's history."""

import io
import json
import subprocess
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import uqdura as uq
from benchmarks.harness import Row, seconds

RELEASE = "69111da"
CLASSES = list(uq.CodeTables().conditions)
BINDERS = {"CEM I": 0.5, "fly-ash": 0.5, "CEM III/B": 0.45, "cem-i": 0.6}
CLIMATES = {
    "cool": {"temperature": 283, "relative_humidity": 78},
    "warm": {"temperature": 295, "relative_humidity": 60},
}

_SINGLE_CHECKS = """
import itertools, json, sys, time, warnings
import uqdura as uq
warnings.simplefilter("ignore")
classes, binders, climates = json.loads(sys.argv[1])
def check(name, binder, climate):
    salt = {} if name.startswith("XC") else {"surface_chloride": uq.LogNormal(mean=3, std=1)}
    mix = {"binder": binder, "water_binder_ratio": binders[binder]}
    uq.code_check(name, **mix, climate=climate, inputs=salt, seed=0, n_jobs=1)
cells = list(itertools.product(classes, binders, climates.values()))
check(*cells[0])
start = time.process_time()
for cell in cells:
    check(*cell)
print(time.process_time() - start)
"""


def _released_seconds():
    """None where there is no history."""
    command = ["git", "archive", "--format=zip", RELEASE, "uqdura"]
    archive = subprocess.run(command, capture_output=True, cwd=Path(__file__).parents[1])
    if archive.returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        command = [sys.executable, "-c", _SINGLE_CHECKS, json.dumps([CLASSES, BINDERS, CLIMATES])]
        return float(subprocess.run(command, capture_output=True, check=True, cwd=folder).stdout)


def _table():
    concretes = {binder: {"binder": binder, "water_binder_ratio": ratio} for binder, ratio in BINDERS.items()}
    salt = {"surface_chloride": uq.LogNormal(mean=3, std=1)}
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        return uq.code_table(CLASSES, concretes=concretes, climates=CLIMATES, inputs=salt, seed=0, n_jobs=1).cells


def rows():
    if (theirs := _released_seconds()) is not None:
        cells = _table()
        reach = ((cells.required_cover_upper - cells.required_cover) / cells.required_cover).max(skipna=False)
        accuracy = f"required covers ± {reach:.1%} at worst"
        yield Row(
            "`code_table`, 80 cells at β = 1.3", f"80 single checks of {RELEASE}", seconds(_table), theirs, 10, accuracy
        )
