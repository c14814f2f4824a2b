import pytest

from connectors.store import stores_among
from pipeline.tables.layout import file_stem, month_of


@pytest.mark.parametrize(
    ("site", "subject", "readable"),
    [
        ("default", "MW1", "MW1"),
        ("supply_well", "supply_well/SW1-pumping-20250816T160300", "supply-well-SW1-pumping-20250816T160300"),
        ("Étang", "Étang/P 1-slug-12s", "Etang-P-1-slug-12s"),
        (
            "a" * 90,
            "b" * 90 + "-pumping-20250816T160300",
            f"{'a' * 28}-{'b' * 18}-bb-pumping-20250816T160300",
        ),
        ("..", "../../井", "x"),
    ],
)
def test_a_name_has_its_site_once_and_keeps_the_start_of_each_part(site, subject, readable):
    assert file_stem(site, subject)[:-11] == readable


def test_names_that_read_alike_differ():
    assert len({file_stem(*name).lower() for name in [("a", "b-c"), ("a-b", "c"), ("A", "b-c")]}) == 3


def test_a_test_is_kept_under_the_month_in_its_id():
    ids = ["x/MW1-slug-20250816T160300", "MW1-slug-20251231T235959-2", "20250816T160300-slug-12s"]
    assert [*map(month_of, ids)] == ["2025-08", "2025-12", "undated"]


def test_a_store_is_known_without_its_lock():
    listing = ["out/store.json", "out/files/0-schema.parquet", "new/store.lock", "shop/store.json"]
    assert set(stores_among(listing)) == {"out/", "new/"}
