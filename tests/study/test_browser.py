"""The report in headless Chromium, with no network."""

import re
import subprocess

import pytest

import uqdura as uq
from tests.chromium import CHROMIUM, FLAGS
from uqdura.core.shipped import shipped_files

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the path")

# The report allows no script, so a frame of the wanted width is measured from outside.
PROBE = """<iframe src="report.html" width="{width}" onload="
const page = this.contentDocument;
page.querySelectorAll('details').forEach(table => table.open = true);
const images = [...page.images], root = page.documentElement;
const overflow = root.scrollWidth - root.clientWidth;
document.title = [images.length, images.filter(image => image.naturalWidth).length, overflow];
"></iframe>"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return uq.run_study(
        shipped_files("studies", ".toml")["inspection-update"], out=tmp_path_factory.mktemp("report")
    ).report


def browse(page, *options):
    command = [
        CHROMIUM,
        *FLAGS,
        "--allow-file-access-from-files",
        f"--user-data-dir={page.parent / 'profile'}",
        *options,
        page.as_uri(),
    ]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


@pytest.mark.parametrize("width", [1280, 375])
def test_every_figure_loads_and_nothing_overflows(report, width):
    probe = report.with_name("probe.html")
    probe.write_text(PROBE.format(width=width))
    figures, loaded, overflow = map(int, re.search("<title>(.*)</title>", browse(probe, "--dump-dom"))[1].split(","))
    assert figures == loaded > 3
    assert overflow == 0


def test_it_prints(report):
    browse(report, f"--print-to-pdf={report.with_suffix('.pdf')}")
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", report.with_suffix(".pdf").read_bytes())) <= 8
