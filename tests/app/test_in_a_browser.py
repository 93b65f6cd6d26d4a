"""The page as a user meets it: served by the command, and driven in Chromium."""

import re
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

import uqdura as uq
from tests.chromium import CHROMIUM, DRIVER, FLAGS

pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="the page's test needs Chromium and chromedriver")

# Panel puts every part of the page into a shadow root of its own.
FIND = """
const all = (root, selector) => [...root.querySelectorAll(selector), ...[root, ...root.querySelectorAll('*')]
    .filter(each => each.shadowRoot).flatMap(each => all(each.shadowRoot, selector))];
return [...arguments].reduce((roots, selector) => roots.flatMap(root => all(root, selector)), [document]);
"""


class Visitor:
    def __init__(self, driver):
        self.driver = driver

    def find(self, *selectors):
        return self.driver.execute_script(FIND, *selectors)

    def texts(self, *selectors):
        return self.driver.execute_script(
            FIND.replace("[document]);", "[document]).map(e => e.textContent);"), *selectors
        )

    def until(self, condition):
        return WebDriverWait(self.driver, 90, 0.2).until(lambda _: condition())

    def type(self, field, text):
        self.find(f".{field}", "input")[0].send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.TAB)

    def beta(self):
        return self.texts("#comparison td[data-heading='β at 50 years']")


@pytest.fixture
def address():
    command = [sys.executable, "-c", "from uqdura.cli import main; main()", "app", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGTERM)


@pytest.fixture
def visitor(address, tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in (*FLAGS, "--window-size=1280,1500", f"--user-data-dir={tmp_path / 'profile'}"):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path)})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        driver.get(address)
        yield Visitor(driver)


def test_a_designer_changes_the_cover_loads_files_and_takes_the_study_away(visitor, address, tmp_path):
    (thin,) = visitor.until(visitor.beta)
    visitor.type("name", "<img src=x onerror=alert(1)> =A")
    visitor.until(lambda: visitor.texts("#comparison tbody th") == ["<img src=x onerror=alert(1)> =A"])
    visitor.find(".pin", "button")[0].click()
    visitor.until(lambda: len(visitor.beta()) == 2)
    visitor.type("cover", "45")
    visitor.until(lambda: float(visitor.beta()[0]) > float(thin) + 0.3)
    thick = visitor.beta()
    assert thick[1] == thin

    (tmp_path / "bad.csv").write_text("<b>name</b>,colour\nred,green\n")
    visitor.find(".weather", "input")[0].send_keys(str(tmp_path / "bad.csv"))
    visitor.until(lambda: any("bad.csv" in text for text in visitor.texts("p.error")))
    assert visitor.beta() == thick

    days = pd.date_range("2023-01-01", "2023-12-31")
    season = np.cos(2 * np.pi * np.arange(len(days)) / 365)
    weather = pd.DataFrame({"Date": days, "Temperature (°C)": 10 - 8 * season, "Humidity (%)": 78 + 8 * season})
    weather.to_csv(tmp_path / "site.csv", index=False)
    visitor.find(".weather", "input")[0].send_keys(str(tmp_path / "site.csv"))
    visitor.until(lambda: visitor.beta()[0] != thick[0] and not visitor.texts("p.error"))

    visitor.find(".toml", "a, button")[0].click()
    visitor.until((tmp_path / "designs.toml").exists)
    repeated = uq.run_study(tmp_path / "designs.toml", out=tmp_path / "out").comparison(worded=True)
    assert repeated.to_numpy().ravel().tolist() == visitor.texts("#comparison td")
    visitor.find(".html", "a, button")[0].click()
    visitor.until((tmp_path / "report.html").exists)
    assert "&lt;img src=x" in (tmp_path / "report.html").read_text("utf-8")

    assert not visitor.find("img[src='x']")
    fetched = visitor.driver.execute_script("return performance.getEntriesByType('resource').map(each => each.name)")
    assert [each for each in fetched if not each.startswith((address, "data:", "blob:"))] == []
    visitor.driver.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride", {"width": 375, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    )
    visitor.until(lambda: visitor.driver.execute_script("return document.documentElement.scrollWidth <= 375"))
