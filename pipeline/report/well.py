"""A well's page, with its tests' pages and the plots that sum them up."""

from collections.abc import Sequence

from connectors.store import safe_name
from pipeline.plots.wells import draw_history, draw_repeats
from pipeline.report.analysis import analysis_page
from pipeline.report.render import render
from pipeline.report.sketch import dimensions, sketch_of
from pipeline.settings.model import Site
from pipeline.tables.layout import event_page, hydrograph_plot, well_page
from pipeline.values import Analysis, Scan, WellSummary


def well_pages(
    site_name: str,
    site: Site,
    well: str,
    scan: Scan | None,
    summary: WellSummary,
    analyses: Sequence[Analysis],
) -> dict[str, bytes]:
    """`scan` is None for a pumped well with no logger."""
    tests = sorted(analyses, key=lambda analysis: analysis.event.start)
    files = dict(analysis_page(site_name, site, scan, analysis) for analysis in tests)
    dated = scan.dated if scan else any(analysis.event.dated for analysis in tests)
    drawn = {"repeats": draw_repeats(list(enumerate(tests, 1)), f"{well}: repeated slug tests")}
    if summary.health:
        drawn["history"] = draw_history(summary.health, f"{well}: history", site.units, dated, site.timezone)
    plots = {"hydrograph": hydrograph_plot(site_name, well)} if scan else {}
    for name, png in drawn.items():
        if png:
            plots[name] = f"plots/{name}/{safe_name(site_name, well)}.png"
            files[plots[name]] = png
    path, settings = well_page(site_name, well), site.well(well)
    files[path] = render(
        "well.html",
        path,
        site.units,
        site.timezone,
        site=site_name,
        well=well,
        scan=scan,
        dated=dated,
        summary=summary,
        tests=tests,
        pages={test.event.event_id: event_page(site_name, test.event.event_id) for test in tests},
        plots=plots,
        sketch=sketch_of(settings, site.units),
        dimensions=dimensions(settings, site.units),
    )
    return files
