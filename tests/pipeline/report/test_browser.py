"""The report as a person meets it: opened from disk in Chromium."""

import base64
import re
from contextlib import contextmanager

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from connectors.store import read_table

CSS = "css selector"
pytestmark = pytest.mark.slow


def column(browser, heading):
    return browser.execute_script(
        """const table = document.getElementById("tests");
        const at = [...table.tHead.rows[0].cells].findIndex(cell => cell.textContent == arguments[0]);
        const shown = [...table.tBodies[0].rows].filter(row => row.offsetHeight);
        return shown.map(row => row.cells[at].innerText);""",
        heading,
    )


def sort_by(browser, heading):
    browser.find_element("xpath", f"//table[@id='tests']//th/button[.='{heading}']").click()


@contextmanager
def on_paper(browser):
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        yield
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def assert_whole(browser):
    """Its plots have loaded, nothing runs off the side, and no user's text became an element."""
    assert browser.execute_script("return [...document.images].every(image => image.naturalWidth == 1200)")
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert browser.find_elements(CSS, "img")
    assert not browser.find_elements(CSS, "[onerror], i, main script")


def test_from_the_front_page_to_a_well_and_its_test(browser, project):
    browser.get(project.url())
    assert_whole(browser)
    assert browser.find_element(CSS, "h2").text == "Needs a person"
    waiting = browser.find_element(CSS, "#attention").text
    assert f"{project.file}.xle" in waiting
    assert "casing_radius" in waiting

    browser.find_element("link text", project.well).click()
    assert_whole(browser)
    assert browser.title == project.well
    assert len(browser.find_elements(CSS, "img")) == 3  # the hydrograph, the close-ups and the repeats
    assert column(browser, "Test") == ["Slug in", "Slug out"] * 2

    browser.find_element("link text", "Slug out").click()
    assert_whole(browser)
    assert browser.find_element(CSS, "h1").text == f"{project.well}: slug out"
    assert project.file in browser.find_element(CSS, "#sources").text
    assert "gpd/ft" in browser.find_element(CSS, "#parameters").text
    browser.find_element("link text", "All tests").click()
    assert browser.current_url == project.url()


def test_sorting_is_by_value_across_units_with_blanks_last(browser, project):
    browser.get(project.url())
    sort_by(browser, "T")
    # By the numbers shown, north's hundreds of gpd/ft would come after Dawsonville's 41 m²/d.
    assert column(browser, "Site") == ["north"] * 4 + ["dawsonville", "well_manual", "bare"]
    sort_by(browser, "T")
    assert column(browser, "Site") == ["well_manual", "dawsonville"] + ["north"] * 4 + ["bare"]
    sort_by(browser, "Site")
    assert column(browser, "Site") == sorted(column(browser, "Site"))


def test_filtering_by_words_and_menus(browser, project):
    browser.get(project.url())
    words = browser.find_element(CSS, "input[name=words]")
    words.send_keys("FORET out", Keys.ENTER)
    assert column(browser, "Well") == [project.well] * 2
    assert browser.find_element(CSS, "output").text == "2 of 7"
    words.send_keys(Keys.BACKSPACE * 9)
    assert len(column(browser, "Well")) == 7
    Select(browser.find_element(CSS, "select[name=verdict]")).select_by_visible_text("needs input")
    assert column(browser, "Well") == ["Old well"]
    Select(browser.find_element(CSS, "select[name=kind]")).select_by_visible_text("pumping")
    assert column(browser, "Well") == []


def test_the_copy_button_takes_the_whole_entry(browser, project):
    browser.get(project.url(project.events()[0]["page"]))
    button = browser.find_element(CSS, "[data-copy]")
    button.click()
    WebDriverWait(browser, 30).until(lambda _: button.text != "Copy")
    selected = browser.execute_script("return getSelection().toString()")
    assert selected.strip() == browser.find_element(CSS, "#entry").text


def test_a_tests_page_prints_as_a_sheet_without_the_controls(browser, project):
    browser.get(project.url(project.events()[0]["page"]))
    pdf = base64.b64decode(browser.print_page())
    assert 1 <= len(re.findall(rb"/Type /Page\b", pdf)) <= 3
    assert b"/Subtype /Image" in pdf
    with on_paper(browser):
        parts = ("nav", "#entry", "svg", "img", "#parameters", "#checks", "#rivals", "#sources", "#citation")
        assert [part for part in parts if not browser.find_element(CSS, part).is_displayed()] == [
            "nav",
            "#entry",
        ]


def test_no_table_spills_out_of_its_column_at_the_width_of_a4(browser, project):
    with on_paper(browser):
        for site in ("north", "dawsonville", "well_manual"):
            browser.get(project.url(project.events(site)[0]["page"]))
            assert not browser.execute_script(
                """document.body.style.width = "180mm";
                const spills = table => table.offsetWidth > table.parentElement.offsetWidth + 1;
                return [...document.querySelectorAll("table")].filter(spills).map(table => table.id);"""
            )


def test_a_pumped_wells_history(browser, sample_store):
    (well,) = (row for row in read_table(sample_store, "wells").to_pylist() if row["health"] == "improved")
    browser.get((sample_store / well["page"]).as_uri())
    assert_whole(browser)
    assert "improved" in browser.find_element(CSS, "#health").text
    assert browser.find_elements(CSS, "img[src*=history]")
    assert len(browser.find_elements(CSS, "#history tbody tr")) == well["tests"]
