"""The workbench as a person meets it: the command, and Chromium at a laptop's size."""

import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver import ActionChains
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from connectors.store import read_table
from tests.flows.workbench.field_day import (
    BEGAN,
    SITE_FILE,
    SLUG_AT,
    SMALL_SLUG_AT,
    TRANSMISSIVITY,
    selected,
    slug_record,
)

pytestmark = pytest.mark.slow
LAPTOP = {"width": 1366, "height": 660, "deviceScaleFactor": 1, "mobile": False}  # 768 less a browser's bars


class Screen:
    def __init__(self, browser):
        self.browser = browser

    def until(self, condition):
        wait = WebDriverWait(self.browser, 180, 0.2, [StaleElementReferenceException])
        return wait.until(lambda _: condition())

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def one(self, selector, text=""):
        def shown():
            assert not [box.text for box in self.all("#complaint, .error") if box.is_displayed()]
            ready = self.browser.execute_script(
                "return document.readyState == 'complete' && !document.querySelector('.waiting, .fitting')"
            )
            return ready and next(
                (e for e in self.all(selector) if e.is_displayed() and text in e.text), None
            )

        return self.until(shown)

    def click(self, selector, text=""):
        self.one(selector, text).click()

    def press(self, key):
        ActionChains(self.browser).send_keys(key).perform()

    def drag(self, element, by, at=0):
        chain = ActionChains(self.browser).move_to_element_with_offset(element, at, 0).click_and_hold()
        chain.move_by_offset(by // 2, 0).move_by_offset(by - by // 2, 0).release().perform()

    def assert_fits(self):
        assert self.browser.execute_script(
            "const main = document.querySelector('main');"
            "return main.scrollWidth <= innerWidth && main.scrollHeight <= main.clientHeight + 1"
        )


@contextmanager
def workbench(chromium, inbox, store):
    """Whatever a test does must log no error, and ask for nothing beyond the workbench."""
    command = [sys.executable, "-m", "flows", "review", str(inbox), "--out", str(store), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(found[0] for line in server.stdout if (found := re.search(r"http://\S+", line)))
            for log in ("browser", "performance"):
                chromium.get_log(log)
            chromium.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", LAPTOP)
            chromium.get(address)
            yield Screen(chromium)
            assert [line for line in chromium.get_log("browser") if line["level"] == "SEVERE"] == []
            events = [json.loads(line["message"])["message"] for line in chromium.get_log("performance")]
            asked = {
                e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
            }
            assert not [url for url in asked if not url.startswith((address, "data:", "blob:"))]
        finally:
            server.send_signal(signal.SIGINT)
            chromium.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
            chromium.get("about:blank")
    assert server.returncode == 0


def test_from_a_folder_with_no_site_file_to_a_signed_pdf(chromium, inbox, tmp_path, welltrace):
    (inbox / "MW1.csv").write_text(slug_record())
    store, downloads = tmp_path / "store", tmp_path / "downloads"
    chromium.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)}
    )
    with workbench(chromium, inbox, store) as screen:
        screen.click("#wells a", "Set up")
        screen.one("[name=casing_radius]").send_keys("25 mm")
        screen.one("[name=screen_radius]").send_keys("0.025")
        Select(screen.one("[name='aquifer.type']")).select_by_visible_text("confined")
        screen.one("[name='aquifer.thickness']").send_keys("10")
        screen.one("#sketch", "b = 10.0 m")
        screen.assert_fits()
        screen.click("button", "Save and fit")
        screen.one("#tests .state", "accept")

        screen.click(".tabs a", "Hydrograph")
        screen.one("#note", "1,500 readings")
        assert len(screen.all("#tests a")) == 1
        area = screen.one("#hydrograph .nsewdrag")
        at_rest = ActionChains(chromium).move_to_element_with_offset(area, 0, int(0.4 * area.size["height"]))
        at_rest.move_by_offset(2, 0).perform()
        screen.one(".hovertext", "as logged")
        screen.click("#mark")
        pixels_a_second = area.size["width"] / 1500
        screen.drag(area, int(350 * pixels_a_second), at=int((SMALL_SLUG_AT - 40 - 750) * pixels_a_second))
        screen.click("#marking button", "Add the test")
        screen.until(lambda: len(screen.all("#tests a")) == 2)
        screen.one("#hydrograph .nsewdrag")
        screen.assert_fits()
        screen.all("#tests a")[1].click()

        screen.one("h1", "Slug out")
        screen.drag(screen.one("#handle-main-to"), -60)
        screen.one("#overruled", "window")
        screen.assert_fits()
        shown = float(screen.one("#value-transmissivity").get_attribute("value"))
        screen.click("#sign")
        screen.one("#signing [name=name]").send_keys("A. Reviewer")
        screen.one("#signing [name=comment]").send_keys("Too small for the detector.")
        screen.click("#signing button.primary")
        screen.one("#signed-by", "A. Reviewer")

        screen.click("header a", "Tests")
        screen.one("#tests .state", "signed")
        screen.click("#all")
        screen.click("#sign", "Sign 1")
        screen.click("#signing button.primary")
        screen.until(lambda: [state.text for state in screen.all("#tests .state")] == ["signed"] * 2)
        screen.click("a[download]")
        pdf = screen.until(lambda: next(downloads.glob("*.pdf"), None))

    text = " ".join(subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True).stdout.split())
    assert text.count("A. Reviewer") >= 2 and "Too small for the detector." in text and f"{shown:.2f}" in text
    signed = selected(store)
    assert signed[1]["transmissivity_m2_s"] * 86400 == pytest.approx(shown, rel=5e-3)
    assert signed[1]["transmissivity_m2_s"] == pytest.approx(TRANSMISSIVITY, rel=0.5)

    assert welltrace("rebuild", store, "--workers", 1).returncode == 0
    assert selected(store) == signed
    events = sorted(read_table(store, "events").to_pylist(), key=lambda row: row["start_s"])
    assert [row["sign_off"] for row in events] == ["signed"] * 2
    assert [row["start_s"] - BEGAN for row in events] == pytest.approx([SLUG_AT, SMALL_SLUG_AT], abs=1.5)
    assert "window" in events[1]["overruled"]


def test_the_queues_keys_a_slider_and_undo(chromium, inbox, tmp_path):
    (inbox / "MW1.csv").write_text(slug_record([(SLUG_AT, 0.5), (SLUG_AT + 400, -0.5), (SLUG_AT + 800, 0.5)]))
    # A slug that is said to be three times its size puts every test in the queue.
    site_file = inbox / "site.toml"
    site_file.write_text(written := SITE_FILE + 'slug_volume = "3 L"\n')
    with workbench(chromium, inbox, tmp_path / "store") as screen:
        screen.one("#item img")
        screen.assert_fits()
        screen.press("x")
        screen.one("[data-done='Struck out'] + [aria-current]")
        screen.press("a")
        screen.one("#signing [name=name]").send_keys("A. Reviewer\n")
        screen.one("[data-done=Signed] + [aria-current]")
        assert re.findall(r"not_a_test|signed_by", site_file.read_text()) == ["not_a_test", "signed_by"]

        screen.press("\n")
        box = "#value-transmissivity"
        fitted = screen.one(box).get_attribute("value")
        screen.drag(screen.one("#slide-transmissivity"), 20)
        screen.one("#overruled", "fixed")
        assert float(screen.one(box).get_attribute("value")) > 2 * float(fitted)
        assert screen.one("#fix-transmissivity").is_selected()
        screen.click("#undo")
        screen.until(lambda: screen.one(box).get_attribute("value") == fitted)

        screen.click("header a", "Notebook")
        for left in (1, 0):
            screen.one("#entries")
            screen.click("#undo:enabled")
            screen.until(lambda left=left: len(screen.all("#entries td button")) == left)
    assert site_file.read_text() == written
