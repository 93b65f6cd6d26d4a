"""Two workers, start-up and memory: the measures that take whole processes, on the wall clock."""

import subprocess
import sys
import time

import uqdura as uq
from benchmarks.harness import Row, seconds
from verification.tables import markdown

_JOB = """
import resource, time, warnings, numpy as np, uqdura as uq
from benchmarks.common_case import INPUTS, MODEL, margin
warnings.simplefilter("ignore")
extra = {{f"x{{i}}": uq.LogNormal(mean=1, cov=0.1) for i in range({inputs} - 8)}}
def wider(t, **x):
    return margin(*(x[name] for name in INPUTS), t) + sum(x[name] - 1 for name in extra)
model, inputs = uq.Model(wider, cost=1e-6), uq.Inputs({{**INPUTS, **extra}})
times = np.linspace(2, 100, {ages})
if {surrogate}:
    model = uq.fit_surrogate(model, inputs, times=times, kind="pce", seed=0)
curve, start = uq.reliability_curve, time.perf_counter()
curve(model, inputs, times=times, method="monte-carlo", samples={samples}, seed=0, n_jobs=1)
seconds = time.perf_counter() - start
try:  # the peak of this program alone; getrusage would include that of the process that started it
    peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
except OSError:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(seconds, peak / 1024)
"""


def _python(*arguments):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True).stdout


def rows():
    model = uq.models.get("carbonation-coupled")
    samples = model.case("screening").sample(2048, seed=0)
    one, two = (
        seconds(lambda n=n: uq.run_model(model, samples, times=50, n_jobs=n), 3, time.perf_counter) for n in (1, 2)
    )
    yield Row("2,048 coupled runs on two workers", "one worker", two, one, 1.7, "identical")
    peer = seconds(lambda: _python("-c", "import scipy.stats"), 5, time.perf_counter)
    commands = {"`import uqdura`": "import uqdura", "`uqdura --help`": "from uqdura.cli import main; main()"}
    for name, code in commands.items():
        ours = seconds(lambda code=code: _python("-c", code, "--help"), 5, time.perf_counter)
        yield Row(name, "`import scipy.stats`", ours, peer, 1, "")


def tables():
    cases = {
        "The usual case": (10**6, 50, 8, False),
        "Ten times the samples": (10**7, 50, 8, False),
        "Ten times the ages": (10**6, 500, 8, False),
        "Ten times the inputs": (10**6, 50, 80, False),
        "1e7 samples × 100 ages": (10**7, 100, 8, False),
        "The same on a PCE": (10**7, 100, 8, True),
    }
    rows = []
    for name, (samples, ages, inputs, surrogate) in cases.items():
        output = _python("-c", _JOB.format(samples=samples, ages=ages, inputs=inputs, surrogate=surrogate))
        duration, peak = map(float, output.split())
        rows.append([name, f"{samples:,}", ages, inputs, f"{duration:.1f} s", f"{peak:.0f} MB"])
    yield "memory", markdown(["Monte Carlo β(t)", "Samples", "Ages", "Inputs", "Time", "Peak memory"], rows)
