"""Give each file that was read to its well or barometer."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby
from pathlib import PurePosixPath

from pipeline.uploads.claims import Claim, by_header, by_path
from pipeline.uploads.ingest import Reading
from pipeline.uploads.ledger import Upload

# Two loggers that ran together for most of their records hung in different wells, whatever they were called.
_TOGETHER = 0.5
_DATE_SUFFIX = re.compile(r"[ _-]+(19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d([T _-]?[\d_.-]*)$")


@dataclass(frozen=True)
class Source:
    """A reading of an upload, and whose it is."""

    upload: Upload
    reading: Reading
    owner: str | None = None
    guessed: bool = False  # the site file does not name its owner
    # Periods for which a later upload of the same name stands in its place.
    superseded: tuple[tuple[float, float], ...] = ()

    @property
    def replaced(self) -> bool:
        first, last = self.reading.clock_span
        return any(start <= first and last <= end for start, end in self.superseded)

    @property
    def usable(self) -> bool:
        return self.reading.status == "ok" and not self.replaced


def assign(read: Sequence[tuple[Upload, Sequence[Reading]]], claims: Sequence[Claim]) -> list[Source]:
    """The sources of a site, in order of arrival."""
    sources = [
        source
        for upload, readings in read
        for _, ways in groupby(readings, key=lambda reading: reading.path)
        for source in _owners(upload, list(ways), claims)
    ]
    return _supersede(_tell_apart(sources))


def _owners(upload: Upload, ways: list[Reading], claims: Sequence[Claim]) -> list[Source]:
    """`ways` holds the file as read with the site's hints, and then with those of wells."""
    plain = ways[0]
    header = next((way for way in ways if way.status == "ok"), plain)
    if header.status == "ok" and all(way.holds == "flow" for way in ways if way.status == "ok"):
        return [Source(upload, header)]
    owners = by_path(claims, plain.path)
    if not owners:
        # A barometer is often given the location of the well that it hangs in.
        fitting = [c for c in claims if c.serials or c.role == "barometer" or header.holds == "level"]
        owners = by_header(fitting, plain.path, header.serial, header.location)
        owners = [c for c in owners if c.role == header.holds] or owners
    if not owners:
        return [Source(upload, plain, _guess(plain) if plain.status == "ok" else None, guessed=True)]
    if len({claim.part for claim in owners}) < len(owners) and plain.status != "ignored":
        names = " and ".join(claim.name for claim in owners)
        reason = f"It matches {names}. Name it in the `files` of one, or give each its own `column`."
        return [Source(upload, replace(plain, status="rejected", reason=reason))]
    by_hints = {way.hints: way for way in ways}
    return [Source(upload, _as(by_hints.get(claim.hints, plain), claim), claim.name) for claim in owners]


def _as(reading: Reading, claim: Claim) -> Reading:
    # What was taken for a note is a failure, if the site file names it in so many words.
    named = reading.status == "ignored" and PurePosixPath(reading.path).name in claim.files
    return replace(reading, holds=claim.role, status="rejected" if named else reading.status)


def _guess(reading: Reading) -> str:
    if name := (reading.location or "").strip() or reading.serial:
        return name
    # With its folder, because `north/data.csv` and `south/data.csv` are hardly the same well.
    path = PurePosixPath(reading.path)
    return (path.parent / (_DATE_SUFFIX.sub("", path.stem) or path.stem)).as_posix()


def _tell_apart(sources: list[Source]) -> list[Source]:
    """Add the serial to a guessed name that loggers in different wells share, such as a project's."""
    named = defaultdict(list)
    for source in sources:
        if source.guessed and source.reading.serial:
            named[source.owner, source.reading.holds].append(source.reading)
    shared = {
        name for name, readings in named.items() if any(_ran_together(*p) for p in combinations(readings, 2))
    }
    return [
        replace(s, owner=f"{s.owner} ({s.reading.serial})")
        if s.guessed and s.reading.serial and (s.owner, s.reading.holds) in shared
        else s
        for s in sources
    ]


def _ran_together(one: Reading, other: Reading) -> bool:
    (a, b), (c, d) = one.utc_span, other.utc_span
    return one.serial != other.serial and min(b, d) - max(a, c) > _TOGETHER * min(b - a, d - c)


def _supersede(sources: list[Source]) -> list[Source]:
    """A changed file corrects the period that it covers. What only its earlier version held is kept."""
    later: dict[tuple[str, str | None], tuple[tuple[float, float], ...]] = defaultdict(tuple)
    marked = []
    for source in reversed(sources):
        reading = source.reading
        marked.append(replace(source, superseded=later[reading.path, source.owner]))
        if reading.status == "ok":
            everything = (-float("inf"), float("inf"))  # an elapsed-time table has no other periods
            later[reading.path, source.owner] += (reading.clock_span if reading.dated else everything,)
    return marked[::-1]
