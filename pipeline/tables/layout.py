"""Where plots, pages and the tables' parts lie within the store."""

import re

from connectors.store import ascii_words, short_hash

FRONT_PAGE = "report/index.html"
WELLS_PLOT = "plots/conductivity.png"
# With the folders above them, these keep within Windows' 260-character paths.
_SITE_LETTERS, _SUBJECT_LETTERS = 28, 44
_TAIL_LETTERS = 26  # of a name that is too long: enough for a test's kind and time


def file_stem(site: str, subject: str = "") -> str:
    """A name for the file of a site's well or test: `north-field-MW1-slug-20250601T100500-<hash>`."""
    place = "" if site == "default" and subject else ascii_words(site)[:_SITE_LETTERS].rstrip("-")
    own = ascii_words(subject.removeprefix(f"{site}/"))
    if len(own) > _SUBJECT_LETTERS:
        own = f"{own[: _SUBJECT_LETTERS - _TAIL_LETTERS].rstrip('-')}-{own[-_TAIL_LETTERS:].lstrip('-')}"
    return f"{'-'.join(filter(None, (place, own))) or 'x'}-{short_hash(site, subject)}"


def readings_part(site: str, well: str, month: str) -> str:
    return f"readings/{file_stem(site, well)}-{month}.parquet"


def month_of(event_id: str) -> str:
    """The month under which a test's rows are kept. It goes by the id, so that they never change parts."""
    stamp = re.search(r"-(\d{4})(\d\d)\d\dT\d{6}(-\d+)?$", event_id)
    return f"{stamp[1]}-{stamp[2]}" if stamp else "undated"


def event_plot(site: str, event_id: str) -> str:
    return f"plots/tests/{file_stem(site, event_id)}.png"


def hydrograph_plot(site: str, well: str) -> str:
    return f"plots/wells/{file_stem(site, well)}.png"


def close_ups_plot(site: str, well: str) -> str:
    return f"plots/close-ups/{file_stem(site, well)}.png"


def repeats_plot(site: str, well: str) -> str:
    return f"plots/repeats/{file_stem(site, well)}.png"


def history_plot(site: str, well: str) -> str:
    return f"plots/history/{file_stem(site, well)}.png"


def event_page(site: str, event_id: str) -> str:
    return f"report/tests/{file_stem(site, event_id)}.html"


def well_page(site: str, well: str) -> str:
    return f"report/wells/{file_stem(site, well)}.html"
