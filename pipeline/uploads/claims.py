"""Which well or barometer of the site file a file belongs to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import Literal

from connectors.loggers.sheets.wells import spelling
from connectors.record import Hints
from pipeline.settings.model import LoggerSettings, Site, hints_of


@dataclass(frozen=True)
class Claim:
    name: str
    role: Literal["level", "barometer"]
    files: tuple[str, ...]
    serials: tuple[str, ...]
    hints: Hints

    @property
    def part(self) -> tuple[str | None, str | None]:
        """The sheet and the column that it takes of a file."""
        return self.hints.sheet, self.hints.column


def claims_of(site: Site) -> tuple[Claim, ...]:
    def claim(name: str, role: Literal["level", "barometer"], settings: LoggerSettings) -> Claim:
        return Claim(name, role, settings.files, settings.serials, hints_of(settings))

    return (
        *(claim(name, "level", site.well(name)) for name in site.wells),
        *(claim(name, "barometer", site.barometer(name)) for name in site.barometers),
    )


def matches(path: str, pattern: str) -> bool:
    """Whether a pattern names a file, by its path within the site, its own name or its zip's, in any case."""
    pattern = pattern.replace("\\", "/").removeprefix("./").casefold()
    path = path.casefold()
    names = [path, *([path[: path.index(".zip/") + 4]] if ".zip/" in path else [])]
    names += [name.rpartition("/")[2] for name in names]
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)


def by_path(claims: Sequence[Claim], path: str) -> list[Claim]:
    """Those whose `files` name it. Of `MW1*` and `MW10*` the longer wins, unless their columns differ."""
    fit = {
        claim: max(lengths)
        for claim in claims
        if (lengths := [len(re.sub(r"[*?]", "", p)) for p in claim.files if matches(path, p)])
    }
    return [claim for claim in fit if all(_shares(claim, other) for other in fit if fit[other] > fit[claim])]


def _shares(claim: Claim, other: Claim) -> bool:
    """Whether `claim` asks for another part of the file than `other` takes."""
    mine, theirs = claim.part, other.part
    return any(mine) and mine != theirs and (any(theirs) or claim.role != other.role)


def by_header(claims: Sequence[Claim], path: str, serial: str | None, location: str | None) -> list[Claim]:
    """Those that list its serial; failing that, the one that its location or its file name spells."""
    listed = [claim for claim in claims if serial and _serial(serial) in map(_serial, claim.serials)]
    placed = [claim for claim in claims if location and spelling(claim.name) == spelling(location)]
    if listed:
        # Loggers move between wells. Where the two disagree both are given, for the caller to refuse.
        rivals = [claim for claim in placed if claim.role == listed[0].role]
        return [claim for claim in listed if claim in placed] or listed + rivals
    if placed:
        return placed
    stem = PurePosixPath(path).stem
    named = [
        claim
        for claim in claims
        if not claim.files and not claim.serials and re.match(rf"(?i){re.escape(claim.name)}($|[ _])", stem)
    ]
    return sorted(named, key=lambda claim: len(claim.name))[-1:]


def _serial(text: str) -> str:
    return text.strip().casefold().lstrip("0")
