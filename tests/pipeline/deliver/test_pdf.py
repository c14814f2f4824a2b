import re

import pytest
from PIL import Image
from pypdf import PdfReader

from connectors.exports import ExportError
from pipeline.deliver import write_pdf
from pipeline.display import number

pytestmark = pytest.mark.slow


def pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def transmissivity(project):
    return number(project.rows("results", "north")[0]["transmissivity_m2_s"], "m2/d", "m2/s")


def signed_test(project, path):
    assert write_pdf(project.store, path, test=project.rows("events", "north")[0]["event_id"]) == 1
    return pages(path)


def test_a_sites_report_is_vector_with_its_title_block_and_number_on_every_page(delivered, tmp_path):
    assert write_pdf(delivered.store, tmp_path / "site.pdf", "north") == 2
    text = pages(tmp_path / "site.pdf")
    assert b"/Image" not in re.sub(rb"/Image[BC]", b"", (tmp_path / "site.pdf").read_bytes())
    for page, words in enumerate(text, 1):
        wanted = ("Wellfield 2", delivered.client, "Our firm", "OURMARK", f"Page {page} of {len(text)}")
        assert [phrase for phrase in wanted if phrase not in words] == []
    assert "1 signed off" in text[0]
    assert transmissivity(delivered) in text[0]
    assert delivered.well[:-2] in text[1]
    assert "The reviewer on 2025-10-01" in text[1]
    assert " ".join(text).count("Normalised head") >= 2
    assert "not signed off" in " ".join(text[2:])


def test_the_summary_of_a_store_leads_to_each_sheet(delivered, tmp_path):
    assert write_pdf(delivered.store, tmp_path / "store.pdf") == 4
    reader, text = PdfReader(tmp_path / "store.pdf"), pages(tmp_path / "store.pdf")
    starts = {entry.title: reader.get_destination_page_number(entry) for entry in reader.outline}
    assert re.search(rf"manual / Pumped .*? accept {starts['Pumped: pumping'] + 1} ", text[0])
    # One site's client is named neither on the summary of several, nor on another's sheets.
    assert [delivered.client in text[page] for page in (0, starts["PW1: pumping"], -1)] == [
        False,
        False,
        True,
    ]


def test_one_test_is_its_sheet_alone_and_the_same_each_time(delivered, tmp_path):
    text = signed_test(delivered, tmp_path / "first.pdf")
    signed_test(delivered, tmp_path / "second.pdf")
    assert "slug in" in text[0] and "Summary" not in text[0]
    assert (tmp_path / "first.pdf").read_bytes() == (tmp_path / "second.pdf").read_bytes()


def test_a_lapsed_sign_off_shows_the_figure_that_was_signed_beside_the_present_one(changed, tmp_path):
    signed = transmissivity(changed)
    changed.edit("north", 'casing_radius = "0.025 m"', 'casing_radius = "0.03 m"')
    changed.run()
    assert transmissivity(changed) != signed
    both = rf"As signed by The reviewer \D+ {signed} .* As it stands \D+ {transmissivity(changed)} "
    assert re.search(both, signed_test(changed, tmp_path / "test.pdf")[0])


def test_a_test_that_could_not_be_fitted_has_a_sheet_that_says_why(changed, tmp_path):
    changed.edit("manual", '"2500 m3/d"], ["240 min", "0 m3/d"]]', '"2500 m3/d"]]\n[units]\nlength = "ft"')
    changed.edit("manual", 'x = "60 m"\ny = "0 m"', "")
    changed.run()
    write_pdf(changed.store, tmp_path / "site.pdf", "manual")
    assert "needs input" in pages(tmp_path / "site.pdf")[0]
    assert PdfReader(tmp_path / "site.pdf").pages[0].mediabox.width == 612  # feet go with Letter


def test_a_logo_that_is_missing_or_broken_is_named(changed, tmp_path):
    changed.edit("north", "logo.svg", "logo.png")
    for content, message in ((None, "is not in the store"), (b"no picture", "cannot be read")):
        if content:
            (changed.inbox / "north/logo.png").write_bytes(content)
        changed.run()
        with pytest.raises(ExportError, match=f'north/site.toml: the logo "logo.png" {message}'):
            signed_test(changed, tmp_path / "test.pdf")
    Image.new("RGB", (60, 20), "blue").save(changed.inbox / "north/logo.png")
    changed.run()
    signed_test(changed, tmp_path / "test.pdf")
    assert [picture.image.size for picture in PdfReader(tmp_path / "test.pdf").pages[0].images] == [(60, 20)]
