import os
import subprocess
import sys

import pytest

from uqdura.core.console import printable

TEXT = "β ≥ 1.3 − ε, Q² at 20 °C in m⁻¹, CO₂, béton"
PROGRAM = """
import sys, tempfile, pathlib, warnings
import uqdura as uq
from tests.cases import ROOT_INPUTS, root_law
from tests.plots.test_plots import results

warnings.simplefilter("ignore")
model = uq.models.get("fib-chloride")
law = uq.LogNormal(mean=1e-12, cov=0.2, unit="m²/s")
curve = uq.reliability_curve(root_law, ROOT_INPUTS, times=[1, 50, 100], method="monte-carlo", samples=500, seed=0)
study = pathlib.Path(tempfile.mkdtemp(dir=sys.argv[1])) / "study.toml"
study.write_text(
    'title = "β"\\ntimes = [50]\\n[model]\\nname = "fib-carbonation"\\ncase = "K1"\\n[reliability]\\nsamples = 500',
    "utf-8",
)
shown = [*results(root_law, [25, 50]), curve.to_table(), curve.to_latex(), curve.service_life(), uq.run_study(study)]
shown += [law, law.truncated(0, 1), law.rescaled(2, 1, "m²/s"), uq.Inputs({"β": law}), model, *model.cases]
shown += [model.case(next(iter(model.cases))), *model.limit_states.values(), uq.Model(lambda β: β)]
shown += [uq.Climate(temperature=12, temperature_unit="°C", relative_humidity=70)]
shown += [uq.series(*model.limit_states.values()), uq.PeriodTarget()]
shown += [uq.Climate(temperature=12, temperature_unit="°C", relative_humidity=70)]
for encoding in (sys.stdout.encoding, "ascii"):
    sys.stdout.reconfigure(encoding=encoding)
    for item in shown:
        try:
            print(item, repr(item))
        except UnicodeError:
            print(type(item).__name__, "in", encoding, file=sys.stderr)
"""


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("utf-8", TEXT),
        ("cp1252", "beta >= 1.3 - epsilon, Q² at 20 °C in m^-1, CO2, béton"),
        ("ascii", "beta >= 1.3 - epsilon, Q^2 at 20 degC in m^-1, CO2, beton"),
    ],
)
def test_only_what_the_console_lacks_is_spelt_out(encoding, shown):
    assert printable(TEXT, encoding) == shown


@pytest.mark.slow
def test_everything_prints_on_a_narrow_console(tmp_path, pytestconfig):
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-c", PROGRAM, tmp_path]
    done = subprocess.run(command, env=environment, cwd=pytestconfig.rootpath, capture_output=True, check=False)
    assert (done.returncode, done.stderr.decode("cp1252")) == (0, "")
    assert b"beta" in done.stdout
    assert b"\\u" not in done.stdout.replace(b"\\upsilon", b"")


def test_the_command_line_spells_out_what_its_console_lacks():
    command = [sys.executable, "-c", "from uqdura.cli import main; main()", "models", "fib-chloride"]
    printed = subprocess.run(command, env={**os.environ, "PYTHONIOENCODING": "cp1252"}, capture_output=True, check=True)
    assert "Deltax: Depth" in printed.stdout.decode("cp1252")
