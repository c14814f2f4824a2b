"""Where plots and pages lie within the store."""

from connectors.store import safe_name

FRONT_PAGE = "report/index.html"


def event_plot(site: str, event_id: str) -> str:
    return f"plots/tests/{safe_name(site, event_id)}.png"


def hydrograph_plot(site: str, well: str) -> str:
    return f"plots/wells/{safe_name(site, well)}.png"


def event_page(site: str, event_id: str) -> str:
    return f"report/tests/{safe_name(site, event_id)}.html"


def well_page(site: str, well: str) -> str:
    return f"report/wells/{safe_name(site, well)}.html"
