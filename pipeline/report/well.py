"""A well's page."""

from collections.abc import Sequence

from pipeline.display import is_extrapolated
from pipeline.plots.hydrograph import to_enlarge
from pipeline.plots.wells import history_sheet, repeats_sheet
from pipeline.report.entry import confirming_entry
from pipeline.report.render import render
from pipeline.report.sketch import dimensions, sketch_of
from pipeline.settings.model import Site
from pipeline.tables import layout
from pipeline.values import Analysis, Scan, WellSummary

# A supply well gathers thousands of files, corrections and brief cycles. Its page lists the latest of each.
MOST_LISTED = 50


def well_page(
    site_name: str,
    site: Site,
    well: str,
    scan: Scan | None,
    summary: WellSummary,
    analyses: Sequence[Analysis],
) -> dict[str, bytes]:
    """`scan` is None for a pumped well with no logger. The plots are drawn apart, and seldom again."""
    tests = sorted(analyses, key=lambda analysis: analysis.event.start)
    brief = [test.event.event_id for test in tests if test.status == "counted"]
    unlisted = set(brief[:-MOST_LISTED])
    possible = list(enumerate(sorted(scan.possible if scan else (), key=lambda test: test.start), 1))
    dated = scan.dated if scan else any(analysis.event.dated for analysis in tests)
    events = [test.event for test in tests]
    drawn = {
        "hydrograph": (layout.hydrograph_plot, scan),
        "close-ups": (layout.close_ups_plot, scan and to_enlarge(events, scan.possible, scan.span)),
        "repeats": (layout.repeats_plot, repeats_sheet(well, tests)),
        "history": (
            layout.history_plot,
            history_sheet(well, summary.health, site.units, dated, site.timezone),
        ),
    }
    path, settings = layout.well_page(site_name, well), site.well(well)
    page = render(
        "well.html",
        path,
        site.units,
        site.timezone,
        site=site_name,
        well=well,
        scan=scan,
        dated=dated,
        summary=summary,
        extrapolated=any(is_extrapolated(test.selected) for test in tests),
        tests=[(number, test) for number, test in enumerate(tests, 1) if test.event.event_id not in unlisted],
        unlisted=len(unlisted),
        possible=[
            (number, test, confirming_entry(well, test, dated, site.timezone))
            for number, test in possible[-MOST_LISTED:]
        ],
        MOST_LISTED=MOST_LISTED,
        pages={test.event.event_id: layout.event_page(site_name, test.event.event_id) for test in tests},
        plots={name: place(site_name, well) for name, (place, shown) in drawn.items() if shown},
        sketch=sketch_of(settings, site.units),
        dimensions=dimensions(settings, site.units),
    )
    return {path: page}
