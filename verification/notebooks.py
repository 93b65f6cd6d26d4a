"""`python -m verification.notebooks [FILE ...]` runs the notebooks and keeps their outputs, less all that is local."""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parent.parent / "notebooks"


def execute(path: Path, folder: Path = FOLDER) -> nbformat.NotebookNode:
    """The notebook, run top to bottom in `folder`. Warnings and progress bars, which name local files, are dropped."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(notebook, timeout=500, record_timing=False, resources={"metadata": {"path": str(folder)}})
    client.execute(env={key: value for key, value in os.environ.items() if key != "MPLBACKEND"})
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return notebook


if __name__ == "__main__":
    for each in [Path(name) for name in sys.argv[1:]] or sorted(FOLDER.glob("*.ipynb")):
        nbformat.write(execute(each), each)
        print(each.name, flush=True)
