import io

import openpyxl
import pytest

from pipeline.settings.load import SiteError, load_site
from pipeline.settings.units import to_si

TEXT = """# Puits à l'étang
timezone = "America/New_York"
[aquifer]
type = "confined"
thickness = "20 m"
[wells.PW1]
files = ["PW1*.csv"]
serials = [2006280]
casing_radius = "2 in"
pump_rate = "220 gpm"
[wells.PW1.aquifer]
type = "leaky"
[[tests]]
well = "PW1"
rates = [[2025-05-31T22:26:00, "11.2 L/s"], ["90 min", "0 L/s"]]
"""


def load(text, files=None):
    return load_site(text if isinstance(text, bytes) else text.encode(), "north/site.toml", (files or {}).get)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("2 in", "m", 0.0508),
        ("220 gpm", "m3/s", 0.01388),
        ("2500 m³/d", "m3/s", 0.028935),
        ("1 ft3/s", "m3/s", 0.028317),
        ("5l/s", "m3/s", 0.005),
        ("1 gpd/ft", "m2/s", 1.4374e-7),
        ("1.5 Hours", "s", 5400),
        ("500 mL", "m3", 5e-4),
        ("10 gallons per minute", "m3/s", 6.309e-4),
        ("1 m^3/hr", "m3/s", 2.7778e-4),
        ("1 gpm/ft", "m2/s", 2.0699e-4),
        ("62.4 lb/ft3", "kg/m3", 999.55),
        ("2 1/ft", "1/m", 6.5617),
    ],
)
def test_quantities(text, unit, value):
    assert to_si(text, unit) == pytest.approx(value, rel=1e-4)


def test_values_are_si_and_a_well_inherits_the_rest_of_its_aquifer():
    site = load(TEXT)
    well = site.well("PW1")
    assert well.casing_radius == pytest.approx(0.0508)
    assert (well.aquifer.type, well.aquifer.thickness, well.serials) == ("leaky", 20, ("2006280",))
    assert site.tests[0].rates[1] == (5400, 0)


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("New_York", "new_york").encode(),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("\n", "\r").encode("cp1252"),
        TEXT.replace('"20 m"', "“20\u00a0m”").encode(),
    ],
)
def test_as_notepad_and_word_save_it(saved):
    assert load(saved) == load(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("casing_radius", "casing_radus", ["wells.PW1.casing_radus", "`casing_radius`"]),
        ('"2 in"', "0.05", ["wells.PW1.casing_radius", "a unit"]),
        ('"2 in"', '"2 gpm"', ["casing_radius", '"gpm" is not a unit that fits']),
        ('"2 in"', '"2 ms"', ["casing_radius", "not a unit"]),
        ('"220 gpm"', '"2 ML/d"', ["pump_rate", "not a unit"]),
        ('"2 in"', '"0,05 m"', ["casing_radius", "decimal point"]),
        ('"2 in"', '"-2 in"', ["casing_radius", "greater than 0"]),
        ('"2 in"', '"9 m**9**9**9"', ["casing_radius", "not a unit"]),
        ('"2 in"', "2 in", ["line 9", "in quotes"]),
        ('"leaky"', '"leeky"', ["wells.PW1.aquifer.type", "`leaky`"]),
        ("New_York", "Newyork", ["timezone", "America/New_York"]),
        ("[wells.PW1]", "[wells.PW 1]", ["line 6", '[wells."MW 1"]']),
        ("[[tests]]", "[tests]", ["[[tests]]"]),
        ('well = "PW1"', "", ["tests[1].well", "missing"]),
        ('"90 min"', '"noon"', ["tests[1].rates", "no time"]),
        ("serials = [2006280]", 'x = "1 m"', ["wells.PW1", "`y`"]),
        ("serials = [2006280]", 'thickness = "1 m"', ["wells.PW1.thickness", "[wells.PW1.aquifer]"]),
        ("serials = [2006280]", 'casing_diameter = "1 m"', ["`casing_radius`", "half"]),
    ],
)
def test_a_fault_names_the_file_the_key_and_the_mend(old, new, words):
    with pytest.raises(SiteError) as refusal:
        load(TEXT.replace(old, new))
    for word in ["north/site.toml", *words]:
        assert word in str(refusal.value)


def test_dimensions_from_a_workbook_with_the_site_file_having_the_last_word():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (
        ["Well register"],
        ["Well", "Casing radius (in)", "screen_length", "Thickness (ft)", "Serials", "Notes"],
        ["PW1", 9, "3 m", None, None, "by the gate"],
        [101, 1, "10 ft", 50, 2006281],
    ):
        book.active.append(row)
    book.save(data)
    site = load('wells_table = "wells.xlsx"\n' + TEXT, {"wells.xlsx": data.getvalue()})
    assert (site.well("PW1").casing_radius, site.well("PW1").screen_length) == pytest.approx((0.0508, 3))
    assert site.well("101").aquifer.thickness == pytest.approx(15.24)
    assert site.well("101").serials == ("2006281",)


def test_a_wells_aquifer_is_merged_key_by_key_with_its_row():
    site = load('wells_table = "w.csv"\n' + TEXT, {"w.csv": b"well,type,thickness (m)\nPW1,unconfined,4\n"})
    assert (site.well("PW1").aquifer.type, site.well("PW1").aquifer.thickness) == ("leaky", 4)


def test_dimensions_from_a_csv_with_decimal_commas():
    site = load('wells_table = "w.csv"', {"w.csv": b"well;casing_radius [m]\nA;0,025\n"})
    assert site.well("A").casing_radius == 0.025


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (None, "there is no"),
        (b"well,casing_radius\nA,0.1\n", "a unit"),
        (b"well,casing radios (m)\nA,0.1\n", "`casing_radius`"),
        (b"well,x (m),y (m)\nA,0,0\nA,1,1\n", "row 3"),
    ],
)
def test_a_faulty_wells_table(table, words):
    with pytest.raises(SiteError, match=r"w\.csv") as refusal:
        load('wells_table = "w.csv"', {"w.csv": table})
    assert words in str(refusal.value)
