import math
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uqdura as uq
from tests.cases import built_in
from uqdura.core.archive import pack, unpack
from uqdura.runs.dispatch import Dispatcher
from uqdura.runs.segments import Segment
from uqdura.runs.store import Store

SAMPLES = {"a": np.arange(320.0)}
REPEATS = 20  # at most, to check that the function neither mixes its samples nor is noisy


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
    assert 40 <= counts[0] < 40 + REPEATS + 48  # an analysis knows the laws, and probes their tails
    assert counts[1] == 1


def test_a_version_1_store_is_read(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "samples" / "store-v1", tmp_path / "runs")
    runs = uq.run_model(
        uq.Model(model := Counting(), version="1"), {"a": [1.0, 2.0]}, times=[1, 2], store=tmp_path / "runs"
    )
    assert runs.outputs["margin"].values.tolist() == [[2, 4], [4, 8]]
    assert model.runs == 1


def doubled(counter, values, folder, **options):
    model = uq.Model(counter, version="1")
    return uq.run_model(model, {"a": values}, times=[1, 2], store=folder, **options)


def test_a_longer_design_makes_only_its_new_runs(tmp_path):
    a = np.random.default_rng(0).normal(size=160)
    doubled(Counting(), a[:150], tmp_path)
    runs = doubled(longer := Counting(), a[::-1], tmp_path)
    np.testing.assert_array_equal(runs.outputs["margin"], 2 * np.outer(a[::-1], [1, 2]))
    assert longer.runs == 10 + 1


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.integers(-3, 12), min_size=1, max_size=6), min_size=1, max_size=4))
def test_any_sequence_of_requests_gets_what_the_model_gives(tmp_path_factory, requests):
    def root(a):
        return math.sqrt(a)

    model, folder = uq.Model(root, version="1", vectorized=False), tmp_path_factory.mktemp("store")
    for a in requests:
        with warnings.catch_warnings(action="ignore"):
            kept, plain = (uq.run_model(model, {"a": a}, store=store) for store in (folder, None))
        assert kept.outputs.equals(plain.outputs)
        assert kept.errors == plain.errors


def test_an_input_that_the_function_never_sees_costs_no_run(tmp_path):
    for cover in (30, 40):
        model = uq.Model(counter := Counting(), version="1")
        uq.run_model(model, {"a": [1, 2, 3], "cover": cover}, times=[1], store=tmp_path)
    assert counter.runs == 1


def test_failures_are_remembered_and_retried_on_request(tmp_path):
    calls, broken = [], {3.0}

    def flaky(a):
        calls.append(a)
        if a in broken:
            raise OSError("no licence")
        return a

    def run(**options):
        calls.clear()
        model = uq.Model(flaky, version="1", vectorized=False)
        return uq.run_model(model, {"a": np.arange(6.0)}, store=tmp_path, **options)

    with pytest.warns(uq.UqduraWarning, match="no licence"):
        run()
    broken.clear()
    with pytest.warns(uq.UqduraWarning, match="no licence.*retry_failed=True"):
        assert run().failed.values.nonzero()[0].tolist() == [3]
    assert 3 not in calls
    assert not run(retry_failed=True).failed.any()
    assert calls == [0, 3]
    assert not run().failed.any()


def test_the_failures_of_a_function_that_never_worked_are_forgotten(tmp_path):
    with pytest.warns(uq.UqduraWarning, match="failed"):
        doubled(Counting(factor=None), [1, 2], tmp_path)
    assert not doubled(Counting(), [1, 2], tmp_path).failed.any()


def test_many_small_requests_leave_few_files(tmp_path, monkeypatch):
    monkeypatch.setattr("uqdura.runs.store._MOST_SMALL_FILES", 4)
    for a in range(14):
        doubled(Counting(), [a], tmp_path)
    assert len(list(tmp_path.glob("*/*"))) <= 4
    runs = doubled(again := Counting(), np.arange(14), tmp_path)
    assert (again.runs, runs.outputs["margin"][:, 0].values.tolist()) == (1, list(range(0, 28, 2)))


def test_files_that_another_process_merges_meanwhile_are_found_again(tmp_path, monkeypatch):
    doubled(Counting(), np.arange(6), tmp_path)
    model, times = uq.Model(Counting(), version="1"), np.array([1.0, 2.0])
    reader, read = Store(model, tmp_path), Segment.read

    def after_a_merge(segment):
        monkeypatch.setattr(Segment, "read", read)
        monkeypatch.setattr("uqdura.runs.store._MOST_SMALL_FILES", 4)
        doubled(Counting(), [7], tmp_path)
        return read(segment)

    monkeypatch.setattr(Segment, "read", after_a_merge)
    assert sum(len(rows) for rows, _ in reader.find({"a": np.arange(6.0)}, times)) == 6


def test_a_hundred_thousand_runs_take_little_more_room_than_their_numbers(tmp_path):
    a = np.arange(100_000.0)
    doubled(Counting(), a, tmp_path)
    assert sum(path.stat().st_size for path in tmp_path.glob("*/*")) < 1.05 * a.size * 8 * (1 + 2 + 1)
    runs = doubled(again := Counting(), a[::-3], tmp_path)
    assert again.runs == 1
    np.testing.assert_array_equal(runs.outputs["margin"][:, 1], 4 * a[::-3])


def test_a_resumed_call_is_not_timed_again(tmp_path):
    laws, results = {"a": uq.Normal(mean=1, std=1)}, []
    for _ in range(2):
        with uq.run_store(tmp_path):
            results.append(uq.morris(uq.Model(model := Counting(), version="1"), laws, times=[1], seed=0))
    assert (model.runs, results[0].model_runs) == (1, results[1].model_runs)


@pytest.mark.parametrize("version", [1, 2])
def test_released_stores_serve_single_runs_and_stay_as_they_are(tmp_path, version):
    shutil.copytree(Path(__file__).parents[1] / "samples" / f"store-v{version}", tmp_path / "runs")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.runs")}
    runs = doubled(model := Counting(), [2, 5, 1], tmp_path / "runs")
    assert runs.outputs["margin"].values.tolist() == [[4, 8], [10, 20], [2, 4]]
    assert model.runs == 1 + 1
    assert all(path.read_bytes() == content for path, content in before.items())


def test_a_newer_store_is_refused(tmp_path):
    doubled(Counting(), [1], tmp_path)
    (path,) = tmp_path.glob("*/*.runs")
    path.write_bytes(pack({**unpack(path.read_bytes()), "version": 99}))
    with pytest.raises(uq.InputError, match="newer uqdura"):
        doubled(Counting(), [1], tmp_path)


def test_a_function_that_mixes_the_ages_keeps_its_right_runs_and_loses_wrong_ones_of_version_1(tmp_path):
    def counting(a, t):
        return 2 * a * t * np.max(t) / 2

    with pytest.warns(uq.UqduraWarning, match="each age was run alone"):
        first = doubled(counting, [1, 2], tmp_path / "new")
    with warnings.catch_warnings(action="error"):
        assert doubled(counting, [1, 2], tmp_path / "new").outputs.equals(first.outputs)
    shutil.copytree(Path(__file__).parents[1] / "samples" / "store-v1", tmp_path / "old")
    with pytest.warns(uq.UqduraWarning):
        assert doubled(counting, [1, 2], tmp_path / "old").outputs["margin"].values.tolist() == [[1, 4], [2, 8]]


def test_runs_are_set_aside_when_mixing_shows_too_late(tmp_path):
    model = uq.Model(lambda a: a - 5 if (a > 8).any() else a, version="1")
    dispatcher = Dispatcher(model, 1, False, tmp_path)
    dispatcher.run({"a": np.linspace(0, 1, 640)}, None)
    with pytest.raises(uq.InputError, match="only after other results"):
        dispatcher.run({"a": np.random.default_rng(0).uniform(0, 10, 6400)}, None)
    assert not Store(model, tmp_path).find({"a": np.linspace(0, 1, 640)}, None)
