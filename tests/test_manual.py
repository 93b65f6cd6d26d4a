"""The manual's examples and the notebooks run as written."""

import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

import uqdura as uq
from verification.notebooks import FOLDER, execute

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"(?<!<!-- not run -->\n)^```(python|toml)\n(.*?)^```", re.S | re.M)
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))] if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
@pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copy(ROOT / "studies" / "synthetic-cores.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            (tmp_path / "study.toml").write_text(code, encoding="utf-8")
            assert uq.run_study("study.toml").report.exists()
    plt.close("all")


def figures(notebook_text):
    return notebook_text.count("image/png")


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (not path.stem.startswith("1-")))
        for path in sorted(FOLDER.glob("*.ipynb"))
    ],
)
def test_the_notebooks_run_and_are_stored_with_their_figures(path):
    assert figures(str(execute(path))) == figures(path.read_text("utf-8")) > 0


@pytest.mark.slow
def test_a_function_defined_in_a_notebook_runs_in_workers_with_a_progress_bar():
    cells = [
        "import os, time, numpy as np, uqdura as uq\nfactor = 3\ndef helper(a):\n    return factor * a",
        "def slow(a):\n    time.sleep(0.4)\n    return {'y': helper(a), 'process': os.getpid() + 0 * a}",
        "out = uq.run_model(slow, {'a': np.arange(8.0)}, n_jobs=2).outputs\n"
        "assert out['y'][-1] == 21 and os.getpid() not in out['process']",
    ]
    notebook = NotebookClient(new_notebook(cells=list(map(new_code_cell, cells))), timeout=120).execute()
    assert "/8 [" in str(notebook.cells[-1].outputs)
