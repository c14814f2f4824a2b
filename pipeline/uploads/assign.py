"""Give each file that was read to its well or barometer."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from math import inf

from pipeline.uploads.ingest import FileSummary
from pipeline.uploads.ledger import Upload
from pipeline.uploads.owners import Owner, Owners
from pipeline.uploads.sheet_times import on_one_clock
from pipeline.uploads.unnamed import name_wells


@dataclass
class AssignedFile:
    """What was read from an upload, and whose it is."""

    upload: Upload
    summary: FileSummary
    owner: str | None = None
    remark: str | None = None  # on how it came to be that well's, where the site file does not say
    # Periods for which a later upload of the same name stands in its place.
    superseded: tuple[tuple[float, float], ...] = ()

    @property
    def replaced(self) -> bool:
        first, last = self.summary.clock_span
        return bool(self.superseded) and any(start <= first and last <= end for start, end in self.superseded)

    @property
    def usable(self) -> bool:
        return self.summary.status == "ok" and not self.replaced


def assign(read: Sequence[tuple[Upload, Sequence[FileSummary]]], owners: Owners) -> list[AssignedFile]:
    """The files of a site, in order of arrival."""
    files = [
        file
        for upload, summaries in read
        for _, ways in groupby(summaries, key=lambda summary: summary.path)
        for file in _as_site_file_says(upload, list(ways), owners)
    ]
    unnamed = [f for f in files if f.owner is None and f.summary.status == "ok" and f.summary.holds != "flow"]
    for file, naming in zip(
        unnamed, name_wells([f.summary for f in unnamed], owners.names_used), strict=True
    ):
        file.owner, file.remark = naming
    _supersede(files)
    if any(file.summary.field_tests and not file.summary.dated for file in files):
        _place_sheets(files, owners)
    return files


def _as_site_file_says(upload: Upload, ways: list[FileSummary], owners: Owners) -> list[AssignedFile]:
    """`ways` holds the file as read with the site's hints, and then with those of wells."""
    plain = ways[0]
    header = next((way for way in ways if way.status == "ok"), plain)
    if header.holds == "flow" and all(way.holds == "flow" for way in ways if way.status == "ok"):
        return [AssignedFile(upload, header)]
    found = owners.by_path(plain.path)
    if not found:
        found = owners.by_header(plain.path, header.serial, header.location, header.holds == "barometer")
        found = [owner for owner in found if owner.role == header.holds] or found
    if not found:
        return [AssignedFile(upload, plain)]
    if len({owner.part for owner in found}) < len(found) and plain.status != "ignored":
        names = " and ".join(owner.name for owner in found)
        reason = f"It matches {names}. Name it in the `files` of one, or give each its own `column`."
        return [AssignedFile(upload, replace(plain, status="rejected", reason=reason))]
    return [
        AssignedFile(
            upload, _as(next((w for w in ways[1:] if w.hints == owner.hints), plain), owner), owner.name
        )
        for owner in found
    ]


def _as(summary: FileSummary, owner: Owner) -> FileSummary:
    # What was taken for a note is a failure, if the site file names it in so many words.
    if summary.status == "ignored" and summary.path.rpartition("/")[2] in owner.files:
        summary = replace(summary, status="rejected")
    return summary if summary.holds == owner.role else replace(summary, holds=owner.role)


def _supersede(files: Sequence[AssignedFile]) -> None:
    """A changed file corrects the period that it covers. What only its earlier version held is kept."""
    later: dict[tuple[str, str | None], tuple[tuple[float, float], ...]] = defaultdict(tuple)
    for file in reversed(files):
        summary = file.summary
        file.superseded = later[summary.path, file.owner]
        if summary.status == "ok":
            # An elapsed-time table has no other periods.
            later[summary.path, file.owner] += (summary.clock_span if summary.dated else (-inf, inf),)


def _place_sheets(files: Sequence[AssignedFile], owners: Owners) -> None:
    # By when its name first came, so that correcting a sheet does not move its test.
    arrival = {path: place for place, path in enumerate(dict.fromkeys(file.summary.path for file in files))}
    levels = [file for file in files if file.usable and file.summary.holds == "level"]
    levels.sort(key=lambda file: arrival[file.summary.path])
    placed = on_one_clock(
        [f.summary for f in levels], [f.owner or "" for f in levels], owners.in_elapsed_time
    )
    for file, summary in zip(levels, placed, strict=True):
        file.summary = summary
