import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import uqdura as uq
from tests.cases import built_in

SAMPLES = {"a": np.arange(320.0)}
REPEATS = 10  # at most, to check that the function neither mixes its samples nor is noisy


class Counting:
    """A model that counts its runs, and can be interrupted after some."""

    __name__ = "counting"

    def __init__(self, factor=2.0, limit=np.inf):
        self.factor, self.limit, self.runs = factor, limit, 0

    def __call__(self, a, t):
        if self.runs >= self.limit:
            raise KeyboardInterrupt
        self.runs += len(a)
        return self.factor * a * t


def stored(function, folder, version="1", times=(1, 2), **options):
    return uq.run_model(uq.Model(function, version=version), SAMPLES, times=times, store=folder, **options).outputs


def test_an_interrupted_call_repeats_only_the_unfinished_batches(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        stored(Counting(limit=100), tmp_path)
    unfinished = 320 - 10 * len(list(tmp_path.glob("*/*.runs")))
    assert unfinished in (220, 230)
    resumed = Counting()
    assert stored(resumed, tmp_path).equals(stored(Counting(), None))
    assert unfinished < resumed.runs < unfinished + REPEATS


def test_stored_batches_serve_any_number_of_workers(tmp_path):
    stored(Counting(), tmp_path, n_jobs=2)
    stored(again := Counting(), tmp_path, n_jobs=1)
    assert again.runs == 1


def test_a_changed_model_gets_no_stale_runs(tmp_path):
    stored(Counting(), tmp_path)
    for change in ({"version": "2"}, {"times": (1, 3)}):
        stored(other := Counting(), tmp_path, **change)
        assert 320 <= other.runs < 320 + REPEATS

    def shifted(a, t):
        return 2 * a * t + 1

    shifted.__name__ = "counting"
    with pytest.warns(uq.UqduraWarning, match="no longer gives its stored results"):
        assert stored(shifted, tmp_path).equals(stored(shifted, None))
    with pytest.raises(uq.UqduraError, match="version="):
        stored(shifted, tmp_path, version=None)


def test_options_are_part_of_the_key(tmp_path):
    model, inputs = built_in("carbonation-coupled", "nominal")
    other = uq.models.get("carbonation-coupled", threshold=0.6)
    depths = [
        uq.run_model(each, inputs.means(), times=5, store=tmp_path).outputs["depth"].item() for each in (model, other)
    ]
    assert depths[0] > depths[1]


def test_a_damaged_batch_is_recomputed(tmp_path):
    whole = stored(Counting(), tmp_path)
    cut, flipped = sorted(tmp_path.glob("*/*.runs"))[:2]
    cut.write_bytes(cut.read_bytes()[:200])
    content = bytearray(flipped.read_bytes())
    content[content.rindex(b"NUMPY") + 150] ^= 1
    flipped.write_bytes(content)
    assert stored(again := Counting(), tmp_path).equals(whole)
    assert 20 < again.runs < 20 + REPEATS


def test_a_full_disk_loses_nothing_and_the_next_call_resumes(tmp_path, monkeypatch):
    written = []

    def filling(descriptor):
        written.append(descriptor)
        if len(written) > 5:
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.warns(uq.UqduraWarning, match="No space left"):
        patch.setattr(os, "fsync", filling)
        whole = stored(Counting(), tmp_path)
    assert len(list(tmp_path.glob("*/*"))) == 5
    assert stored(again := Counting(), tmp_path).equals(whole)
    assert 270 < again.runs < 270 + REPEATS


def test_a_dead_worker_is_reported_and_the_call_resumes(tmp_path):
    armed = tmp_path / "armed"
    armed.touch()

    def crashing(a, t):
        if armed.exists() and a.max() > 200:
            os._exit(1)
        return 2 * a * t

    with pytest.raises(uq.UqduraError, match="worker died.*resume"):
        stored(crashing, tmp_path / "runs", n_jobs=2)
    armed.unlink()
    assert stored(crashing, tmp_path / "runs", n_jobs=2).equals(stored(crashing, None))


def test_two_processes_share_a_store_and_one_may_be_killed(tmp_path):
    script = """
import os, sys, time, numpy as np, uqdura as uq
def counting(a, t):
    time.sleep(0.02)
    if sys.argv[2] == "die" and a.max() > 150:
        os._exit(9)
    return 2.0 * a * t
uq.run_model(uq.Model(counting, version="1"), {"a": np.arange(320.0)}, times=[1, 2], store=sys.argv[1])
"""
    pair = [subprocess.Popen([sys.executable, "-c", script, tmp_path, fate]) for fate in ("die", "live")]
    assert pair[0].wait(120) in (0, 9)
    assert pair[1].wait(120) == 0
    assert stored(again := Counting(), tmp_path).equals(stored(Counting(), None))
    assert again.runs == 1


def test_every_analysis_uses_the_enclosing_store(tmp_path):
    inputs, counts = uq.Inputs({"a": uq.Normal(mean=0, std=1)}), []
    for _ in range(2):
        with uq.run_store(tmp_path):
            uq.morris(uq.Model(model := Counting(), version="1"), inputs, times=[1], trajectories=20, seed=0)
        counts.append(model.runs)
    assert 40 <= counts[0] < 40 + REPEATS
    assert counts[1] == 1


def test_a_version_1_store_is_read(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "samples" / "store-v1", tmp_path / "runs")
    runs = uq.run_model(
        uq.Model(model := Counting(), version="1"), {"a": [1.0, 2.0]}, times=[1, 2], store=tmp_path / "runs"
    )
    assert runs.outputs["margin"].values.tolist() == [[2, 4], [4, 8]]
    assert model.runs == 1
