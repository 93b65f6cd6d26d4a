import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import joblib
import numpy as np
import pytest

import uqdura as uq
from tests.external.programs import HANG, LAWS, ONSET, PYTHON, all_have_ended, command, front, lines_of, soon
from uqdura.runs.response import Response

posix = pytest.mark.skipif(sys.platform == "win32", reason="the program forks")


def depths(model, rate=(2.0,), times=(4, 25), **options):
    return uq.run_model(model, {"rate": list(rate)}, times=times, **options).outputs["depth"].values


def writing(text):
    return f"\nopen('out.csv', 'w').write({text!r})"


@pytest.mark.parametrize("n_jobs", [None, 3])
def test_numbers_keep_all_their_digits_and_each_run_has_a_fresh_folder(tmp_path, n_jobs):
    rate, times = np.array([1 / 3, np.pi * 1e-12, 1 / 3, 2e22]), np.array([1 / 7, 50])
    model = command(tmp_path, "assert sorted(os.listdir()) == ['deck.txt', 'uqdura-run.log']")
    assert depths(model, rate, times, n_jobs=n_jobs).tolist() == [[r * t**0.5 for t in times] for r in rate]
    assert len(set(lines_of(tmp_path / "calls"))) == 4
    assert not any((tmp_path / "work").iterdir())


def test_runs_overlap_when_there_are_workers(tmp_path):
    meeting = "while len(open(home + '/calls').readlines()) < 3:\n    time.sleep(0.01)"
    assert np.isfinite(depths(command(tmp_path, meeting, timeout=20), [1, 2, 3], n_jobs=3)).all()


def test_no_run_is_spent_on_checks_timing_or_the_cover(tmp_path):
    options = {"times": [25], "output": "onset", "trajectories": 4, "seed": 0}
    result = uq.morris(command(tmp_path), LAWS, **options)
    same = uq.morris(uq.Model(lambda rate, t: front(rate, t), limit_states=ONSET), LAWS, **options)
    np.testing.assert_allclose(result.mu_star, same.mu_star)
    assert len(lines_of(tmp_path / "calls")) <= 4  # the levels of the rate
    assert not result.warnings


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("print('mesh is tangled'); sys.exit(3)", "exit code 3.*mesh is tangled"),
        pytest.param("os.kill(os.getpid(), 9)", "signal 9", marks=posix),
        ("sys.exit()", "left no out.csv"),
        ("open('out.csv', 'w').write('time,depth\\n4'); sys.exit()", "no column named time"),
        ("times.pop()", "no row for 25 years"),
        ("rate = float('nan')", "NaN or an empty cell for depth"),
        ("open('out.csv', 'w').write('time,depth\\n4,1\\n25,*****'); sys.exit()", "not a number"),
        ("open('out.csv', 'w'); sys.exit()", "empty"),
    ],
)
def test_a_failed_run_keeps_its_folder_and_names_its_log(tmp_path, fault, words):
    with pytest.warns(uq.UqduraWarning, match=words):
        runs = uq.run_model(command(tmp_path, f"if rate == 9:\n    {fault}"), {"rate": [1, 9]}, times=[4, 25])
    assert runs.failed.values.tolist() == [False, True]
    log = Path(re.search(r"Its log is (.*\.log)", runs.warnings[0])[1])
    assert log.is_file()
    assert list((tmp_path / "work").iterdir()) == [log.parent]
    assert (log.parent / "deck.txt").read_text() == "9.0\n4.0 25.0\n"


def test_an_analysis_names_a_log_whether_it_stops_or_drops(tmp_path):
    model, options = command(tmp_path, "assert rate < 3.5"), {"times": [4], "samples": 12, "seed": 0}
    with uq.run_store(tmp_path / "runs"):
        with pytest.raises(uq.RunError, match="AssertionError.*Its log is"):
            uq.propagate(model, LAWS, **options)
        with pytest.warns(uq.UqduraWarning, match="dropped.*Its log is.*retry_failed"):
            assert uq.propagate(model, LAWS, on_failure="drop", **options).dropped
    assert len(lines_of(tmp_path / "calls")) == 12 + 1


def test_a_failure_that_a_search_may_pass_is_told_all_the_same(tmp_path):
    with Response(command(tmp_path, "assert rate < 3.5"), LAWS, [4], seed=0, n_jobs=1, progress=False) as response:
        response(np.array([[0.0, 0.0], [0.0, 2.0]]), tolerant=True)
    assert re.match("1 runs .* passed over.*Its log is", response.all_notes()[0])


@posix
def test_a_time_out_ends_the_children_too_and_a_longer_one_tries_again(tmp_path):
    with pytest.warns(uq.UqduraWarning, match="timed out.*does not converge"):
        depths(command(tmp_path, HANG, timeout=1.5, version=1), [1, 9], n_jobs=2, store=tmp_path / "runs")
    assert all_have_ended(tmp_path)
    for timeout, calls in ((1.5, 2), (1.6, 3)):
        with pytest.warns(uq.UqduraWarning, match="timed out"):
            depths(command(tmp_path, HANG, timeout=timeout, version=1), [1, 9], store=tmp_path / "runs")
        assert len(lines_of(tmp_path / "calls")) == calls


def interrupt_once_hanging(folder, programs):
    def interrupt():
        soon(lambda: len(lines_of(folder / "hanging")) >= programs)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()


@posix
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_ends_every_program_and_remembers_no_failure(tmp_path, n_jobs):
    interrupt_once_hanging(tmp_path, n_jobs)
    with pytest.raises(KeyboardInterrupt):
        depths(command(tmp_path, HANG), [9, 10, 11, 12], n_jobs=n_jobs, store=tmp_path / "runs")
    assert all_have_ended(tmp_path)
    assert len(lines_of(tmp_path / "calls")) == n_jobs
    assert not [*tmp_path.glob("work/*"), *tmp_path.glob("runs/*/*")]


@posix
def test_no_program_outlives_a_killed_python(tmp_path):
    script = f"""from pathlib import Path
from uqdura.runs.programs import run_program
run_program({[*PYTHON, str(tmp_path / "front.py")]!r}, Path({str(tmp_path)!r}), Path({str(tmp_path / "log")!r}), None)
"""
    command(tmp_path, HANG)
    (tmp_path / "deck.txt").write_text("9\n1\n")
    with subprocess.Popen([sys.executable, "-c", script], cwd=Path(uq.__file__).parents[1]) as python:
        soon(lambda: lines_of(tmp_path / "hanging"))
        python.kill()
    assert all_have_ended(tmp_path)


@posix
def test_on_a_cluster_the_template_travels_and_ctrl_c_reaches_the_workers(tmp_path):
    from distributed import Client, LocalCluster

    model = command(tmp_path, HANG)
    (tmp_path / "deck.txt.j2").unlink()
    place = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **place) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        assert depths(model, [1, 2, 3]).tolist() == [[2, 5], [4, 10], [6, 15]]
        assert cluster.scheduler.n_tasks >= 3
        interrupt_once_hanging(tmp_path, 2)
        with pytest.raises(KeyboardInterrupt):
            depths(model, [9, 10, 11, 12])
        assert all_have_ended(tmp_path)


def test_a_store_notices_a_changed_script_or_template(tmp_path):
    store = {"store": tmp_path / "runs"}
    for _ in range(2):
        assert depths(command(tmp_path, version=1), **store).tolist() == [[4, 10]]
    assert len(lines_of(tmp_path / "calls")) == 1
    assert depths(command(tmp_path, "rate *= 2", version=1), **store).tolist() == [[8, 20]]
    deck = "{{ 3 * rate }}\n{{ times | join(' ') }}"
    assert depths(command(tmp_path, deck=deck, version=1), **store).tolist() == [[12, 30]]


def test_without_a_version_one_stored_run_is_made_again(tmp_path):
    model = command(tmp_path, "rate *= float(open(home + '/factor').read())")
    (tmp_path / "factor").write_text("1")
    depths(model, store=tmp_path / "runs")
    (tmp_path / "factor").write_text("2")
    with pytest.warns(uq.UqduraWarning, match="no longer gives"):
        assert depths(model, store=tmp_path / "runs").tolist() == [[8, 20]]


def test_relative_paths_are_found_and_no_shell_reads_the_arguments(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = "a b; touch $HOME *"
    command(tmp_path, f"assert sys.argv[2] == {words!r}\nrate *= int(open(sys.argv[1]).read() + open('k').read())")
    for name in ("mesh.dat", "k", "deck.txt"):
        Path(name).write_text("1")
    model = uq.Command(
        [*PYTHON, "front.py", "mesh.dat", words, "deck.txt"], template="deck.txt.j2", output="out.csv", files=["k"]
    )
    monkeypatch.chdir(tmp_path.parent)
    assert depths(model).tolist() == [[44, 110]]


@pytest.mark.parametrize(
    "table",
    [
        "time,depth\n25,10\n4,4\n",
        "# front 2.1\nTime   depth  status\n0.0 0.0 ok\n4.0 4.0D0 ok\n10 6 ok\n25.00001 1.0D+01 ok\n",
        "time (days);depth (cm)\n1461;0,4\n9131,25;1,0\n",
    ],
)
def test_tables_are_read_by_age_and_unit(tmp_path, table):
    np.testing.assert_allclose(depths(command(tmp_path, end=writing(table), units={"depth": "mm"})), [[4, 10]])


def test_a_stray_column_of_one_run_spoils_no_other(tmp_path):
    stray = "if rate == 1:\n    open('out.csv', 'w').write('time,depth,residual\\n4,2,0\\n25,5,0'); sys.exit()"
    assert depths(command(tmp_path, stray), [1, 2, 3]).tolist() == [[2, 5], [4, 10], [6, 15]]


def test_ages_reach_the_program_in_its_own_unit(tmp_path):
    np.testing.assert_allclose(depths(command(tmp_path, units={"time": "days"}), [1], [4]), 1461**0.5)


def test_a_unit_in_the_table_that_the_cover_does_not_share_is_refused(tmp_path):
    with pytest.raises(uq.InputError, match='units={"depth": "mm"}'):
        uq.morris(command(tmp_path, end=writing("time,depth (m)\n4,0.1")), LAWS, times=[4], seed=0)


def test_a_program_without_ages_and_an_optional_input(tmp_path):
    end = "open('out.csv', 'w').write(f'margin\\n{rate}')"
    model = command(
        tmp_path, end=end, deck="{{ rate * range | default(2) if range is number else rate }}\n1", limit_states={}
    )
    assert uq.run_model(model, {"rate": [1.5, 2]}).outputs["margin"].values.tolist() == [1.5, 2]
    assert uq.run_model(model, {"rate": 2, "range": 3}).outputs["margin"].item() == 6


@pytest.mark.parametrize(
    ("deck", "words"),
    [
        ("{{ rat }}", "uses rat.*Did you mean 'rate'"),
        ("{{ rate.nothing }}", "cannot be filled in"),
        ("{{ rate.__class__.__mro__ }}", "unsafe"),
        ("{% include 'other' %}", "includes another file"),
        ("\n{{ rate ", "line 2"),
    ],
)
def test_a_bad_template_is_refused_before_any_run(tmp_path, deck, words):
    with pytest.raises(uq.InputError, match=words):
        depths(command(tmp_path, deck=deck))
    assert not (tmp_path / "calls").exists()


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ("solver deck.txt", {}, "is a list"),
        ([], {}, "empty"),
        ([f"no-solver-{os.getpid()} deck.txt"], {}, "Cannot start.*no shell"),
        (PYTHON, {"output": "../out.csv"}, "own folder"),
        (PYTHON, {"timeout": 0}, "positive"),
        (PYTHON, {"template": "absent.j2"}, "Cannot read"),
        (PYTHON, {"files": ["absent.dat"]}, "does not exist"),
    ],
)
def test_bad_arguments_are_named(tmp_path, arguments, options, words):
    command(tmp_path)
    with pytest.raises(uq.InputError, match=words):
        depths(uq.Command(arguments, **{"template": tmp_path / "deck.txt.j2", "output": "out.csv", **options}))


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("time;depth\n4;4,125\n25;10,500\n", [4.125, 10.5]),
        ("time depth\n4,000 4,125\n25,000 10,500\n", [4.125, 10.5]),
        ("time;depth\n4;4.125\n25;10.500\n", [4.125, 10.5]),
        ("time depth\n4 1.5-101\n25 1.0D+03\n", [1.5e-101, 1000]),
        ("TIME,DEPTH (cm)\n4,0.4\n25,1\n", [4, 10]),
        ("time (d),depth\n1460,4\n9125,10\n9125,10\n", [4, 10]),
    ],
)
def test_numbers_and_names_are_read_as_solvers_print_them(tmp_path, table, expected):
    np.testing.assert_allclose(depths(command(tmp_path, end=writing(table), units={"depth": "mm"})), [expected])


def test_no_row_of_a_profile_is_passed_off_as_the_result(tmp_path):
    model = command(tmp_path, end=writing("time,x,chloride\n4,0,3\n4,10,1\n25,0,3\n25,10,2\n"))
    with pytest.warns(uq.UqduraWarning, match="2 rows for 4 years"):
        assert uq.run_model(model, {"rate": 2}, times=[4, 25]).failed.all()


def test_an_old_result_in_a_copied_folder_is_not_read(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case/out.csv").write_text("time,depth\n4,1\n")
    (deck := tmp_path / "deck.j2").write_text("{{ rate }} {{ times }}")
    options = {"output": "case/out.csv", "files": [tmp_path / "case"], "folder": tmp_path}
    with pytest.warns(uq.UqduraWarning, match="left no case"):
        assert uq.run_model(uq.Command([*PYTHON, "-c", ""], template=deck, **options), {"rate": 2}, times=4).failed
    assert (tmp_path / "case/out.csv").exists()


@pytest.mark.parametrize("flag", ["", "--mesh="])
def test_a_store_notices_a_changed_file_that_is_named_by_its_full_path(tmp_path, flag):
    command(tmp_path, "rate *= float(open(sys.argv[1].split('=')[-1]).read())")
    arguments = [*PYTHON, tmp_path / "front.py", f"{flag}{tmp_path / 'mesh'}"]
    model = uq.Command(arguments, template=tmp_path / "deck.txt.j2", output="out.csv", version=1)
    for factor in (1, 10):
        (tmp_path / "mesh").write_text(str(factor))
        assert depths(model, store=tmp_path / "runs").tolist() == [[4 * factor, 10 * factor]]


def test_a_template_that_was_edited_since_is_not_passed_over_in_silence(tmp_path):
    model = command(tmp_path)
    (tmp_path / "deck.txt.j2").write_text("{{ 2 * rate }}")
    with pytest.warns(uq.UqduraWarning, match="make the Command again"):
        assert depths(model).tolist() == [[4, 10]]


@pytest.mark.parametrize(("form", "coarse"), [("%.6f", True), ("%.0e", True), ("%.3e", False), ("%r", False)])
def test_a_format_that_loses_an_inputs_scatter_is_named(tmp_path, form, coarse):
    model = command(tmp_path, deck=f"{{{{ '{form}' % diffusivity }}}} {{{{ rate }}}}")
    laws = uq.Inputs({**LAWS, "diffusivity": uq.LogNormal(mean=5e-12, cov=0.2)})
    assert ["writes diffusivity so coarsely" in note for note in model.cautions(laws)] == [True] * coarse
