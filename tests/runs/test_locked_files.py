"""A file that another program holds open costs a finished study nothing."""

import errno
import json
import os
from pathlib import Path

import pytest

import uqdura as uq
from uqdura.core.atomic import write_atomically

STUDY = """
times = [50]
model = { name = "fib-carbonation", case = "K1" }
reliability = { method = "form" }
"""


def test_locked_files_are_written_under_other_names(tmp_path, monkeypatch):
    (tmp_path / "study.toml").write_text(STUDY)
    out = uq.run_study(tmp_path / "study.toml", out=tmp_path / "out", seed=1).folder
    before, replace = {path: path.read_bytes() for path in out.glob("*.*")}, os.replace

    def as_on_windows(source, target):
        if Path(target) in before:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.warns(uq.UqduraWarning, match="open in another program"):
        result = uq.run_study(tmp_path / "study.toml", out=out, seed=2)
    assert len(result.warnings) == len(before) > 2
    assert not any("space" in note for note in result.warnings)
    assert all(path.read_bytes() == old and path.with_stem(f"{path.stem}-new").exists() for path, old in before.items())
    assert result.report == out / "report-new.html"
    assert "-new.csv" in result.report.read_text(encoding="utf-8")
    assert json.loads((out / "results-new.json").read_text())["seed"] == 2


@pytest.mark.parametrize(("name", "cause"), [("folder", "A folder has that name"), ("file/a.csv", "A file stands")])
def test_the_true_cause_is_named(tmp_path, name, cause):
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(uq.UqduraError, match=cause):
        write_atomically(tmp_path / name, "text")
