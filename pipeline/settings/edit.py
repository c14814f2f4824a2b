"""Change a site file as a person would, leaving every other line as it stands.

tomlkit is given one section at a time. Given the whole file, it gathers scattered `[[tests]]` entries
together, away from their comments, and takes seconds over thousands of wells.
"""

import codecs
import os
import re
import shutil
import tomllib
import uuid
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import tomlkit

from pipeline.settings.load import toml_source
from pipeline.settings.toml_text import toml_key

Keys = Mapping[str, Any]  # None removes a key
Heading = tuple[str, ...]  # ("wells", "MW1") for [wells.MW1]; empty for the top of the file

# A line that may open a section. A table within an entry, such as [tests.fixed], stays with the entry.
_OPENING = re.compile(r"(?m)^(?=[ \t]*\[(?!\s*tests\s*\.))")
_NOTES_BELOW = re.compile(r"(?m)^[ \t]*\n(?:[ \t]*(?:#.*)?\n)*\Z")


class EditedMeanwhile(Exception):
    """The file is no longer the one that the change was made to."""


@dataclass(frozen=True)
class Section:
    """A heading and its keys."""

    body: str
    below: str = ""  # from the blank line after its last key: comments there belong to what follows

    @cached_property
    def tables(self) -> dict[str, Any]:
        return tomllib.loads(self.body)

    @cached_property
    def heading(self) -> Heading:
        line = self.body.partition("\n")[0]
        table: Any = tomllib.loads(line) if line.lstrip().startswith("[") else {}
        names = []
        while table and isinstance(table, dict):
            ((name, table),) = table.items()
            names.append(name)
        return tuple(names)

    def value(self, path: Heading) -> Any:
        table: Any = self.tables
        for name in path:
            table = table.get(name) if isinstance(table, dict) else None
        return table

    def holds(self, path: Heading) -> bool:
        return self.value(path) is not None

    def edited(self, change: Callable[[Any], object]) -> "Section":
        document = tomlkit.parse(self.body)
        change(document)
        return replace(self, body=document.as_string().rstrip("\n") + "\n")


@dataclass(frozen=True)
class SiteFile:
    """The text of a site file that is valid TOML. Each change gives another."""

    sections: tuple[Section, ...]
    newline: str
    encoding: str

    @classmethod
    def parse(cls, data: bytes) -> "SiteFile":
        newline = "\r\n" if b"\r" in data else "\n"
        encoding = "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8"
        return cls(tuple(_sections(toml_source(data))), newline, encoding)

    @property
    def data(self) -> bytes:
        text = "".join(section.body + section.below for section in self.sections)
        return text.replace("\n", self.newline).encode(self.encoding)

    @property
    def entries(self) -> list[dict[str, Any]]:
        """The `[[tests]]` entries as they are written."""
        return [entry for _, _, entry in self._entries()]

    def value(self, path: Heading) -> Any:
        """A key's value as it is written, or None."""
        return next((section.value(path) for section in self.sections if section.holds(path)), None)

    def with_keys(self, table: Heading, keys: Keys) -> "SiteFile":
        """Set keys of a table, which is added if need be."""
        file = self
        for key, value in keys.items():
            file = file._with_key(table, key, value)
        return file

    def with_entry(self, keys: Keys) -> "SiteFile":
        given = {key: value for key, value in keys.items() if value is not None}
        if self.sections[0].holds(("tests",)):  # written as one list, which [[tests]] cannot add to
            return self._edited(0, lambda document: document["tests"].append(_inline(given)))
        section = Section("[[tests]]\n").edited(lambda document: _set(document["tests"][0], given))
        return self._inserted(len(self.sections), section)

    def without_entry(self, number: int) -> "SiteFile":
        """Entries count from 1, as messages count them."""
        at, place, _ = list(self._entries())[number - 1]
        section = self.sections[at]
        if not section.heading:
            return self._edited(at, lambda document: document["tests"].pop(place))
        before = self.sections[at - 1]
        below = (before.below.rstrip("\n") + "\n" if before.below.strip() else "") + section.below
        return self._spliced(at - 1, at + 1, replace(before, below=below))

    def with_review(self, well: str, event: str, keys: Keys) -> "SiteFile":
        """Set keys in the last entry that names a test, and take them out of any earlier one."""
        naming = [
            (number, at, place, entry)
            for number, (at, place, entry) in enumerate(self._entries(), 1)
            if _names(entry, well, event)
        ]
        if not naming:
            given = any(value is not None for value in keys.values())
            return self.with_entry({"well": well, "event": event, **keys}) if given else self
        file, own = self, keys
        for number, at, place, entry in reversed(naming):
            if {key for key, value in {**entry, **own}.items() if value is not None} == {"well", "event"}:
                file = file.without_entry(number)
            else:
                file = file._with_entry_keys(at, place, own)
            own = dict.fromkeys(keys)
        return file

    def review_of(self, well: str, event: str) -> dict[str, Any]:
        """The keys of the entries that name a test."""
        return {key: value for e in self.entries if _names(e, well, event) for key, value in e.items()}

    def _entries(self) -> Iterator[tuple[int, int, dict[str, Any]]]:
        """Each with its section, and its place in that."""
        for at, section in enumerate(self.sections):
            for place, entry in enumerate(section.tables.get("tests", ())):
                yield at, place, entry

    def _with_entry_keys(self, at: int, place: int, keys: Keys) -> "SiteFile":
        return self._edited(at, lambda document: _set(document["tests"][place], keys))

    def _with_key(self, table: Heading, key: str, value: Any) -> "SiteFile":
        path = (*table, key)
        at = next((at for at, section in enumerate(self.sections) if _is_home(section, path)), None)
        if at is not None:
            return self._edited(at, lambda document: _set(_within(document, table), {key: value}))
        if value is None:
            return self
        section = Section(f"[{'.'.join(map(toml_key, table))}]\n")
        return self._inserted(self._place_for(table), section)._with_key(table, key, value)

    def _place_for(self, table: Heading) -> int:
        """After its nearest kin, and otherwise before the entries."""
        for depth in range(len(table) - 1, 0, -1):
            if kin := [at for at, s in enumerate(self.sections) if s.heading[:depth] == table[:depth]]:
                return kin[-1] + 1
        entries = (at for at, section in enumerate(self.sections) if section.heading == ("tests",))
        return next(entries, len(self.sections))

    def _edited(self, at: int, change: Callable[[Any], object]) -> "SiteFile":
        section = self.sections[at].edited(change)
        if not self.sections[at].body and len(self.sections) > 1:
            section = replace(section, below=section.below or "\n")
        return self._spliced(at, at + 1, section)

    def _inserted(self, at: int, section: Section) -> "SiteFile":
        before = self.sections[at - 1]
        if at < len(self.sections):  # the comments above the next section stay with it
            before, section = replace(before, below=""), replace(section, below=before.below or "\n")
        if (text := before.body + before.below) and not text.endswith("\n\n"):
            before = replace(before, below=before.below + "\n")
        return self._spliced(at - 1, at, before, section)

    def _spliced(self, first: int, last: int, *sections: Section) -> "SiteFile":
        return replace(self, sections=(*self.sections[:first], *sections, *self.sections[last:]))


def _sections(text: str) -> Iterator[Section]:
    """The first is the top of the file, even if that is empty."""
    gathered = ""
    for piece in _OPENING.split(text if text.endswith("\n") or not text else text + "\n"):
        gathered += piece
        below = _NOTES_BELOW.search(gathered)
        section = Section(gathered[: below.start()], below[0]) if below else Section(gathered)
        try:
            section.tables  # noqa: B018
        except tomllib.TOMLDecodeError:
            continue  # that bracket opened a row of a list, or stood in a long text
        gathered = ""
        yield section
    if gathered:
        raise ValueError("it is not TOML that can be edited")


def _is_home(section: Section, path: Heading) -> bool:
    """Whether a key belongs here: under its table's heading, or in a table written within a section."""
    depth = len(section.heading)
    if section.heading != path[:depth] or depth == len(path):
        return False
    return depth == len(path) - 1 or section.holds(path[: depth + 1])


def _names(entry: Keys, well: str, event: str) -> bool:
    """An id may be written without its site's name."""
    written = entry.get("event")
    return str(entry.get("well")) == well and bool(written) and f"/{event}".endswith(f"/{written}")


def _within(document: Any, table: Heading) -> Any:
    for name in table:
        if name not in document:
            document[name] = tomlkit.inline_table()
        document = document[name]
    return document


def _set(table: MutableMapping[str, Any], keys: Keys) -> None:
    for key, value in keys.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = _inline(value) if isinstance(value, Mapping) else value


def _inline(keys: Keys) -> Any:
    table = tomlkit.inline_table()
    _set(table, keys)
    return table


def entry_text(keys: Keys) -> str:
    """An entry as it would be written."""
    return SiteFile.parse(b"").with_entry(keys).data.decode()


def contents(path: Path) -> bytes | None:
    """None if there is no such file."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def swap(path: Path, before: bytes | None, after: bytes | None) -> None:
    """Put `after` in the file's place in one step, provided that it still holds `before`. None is no file."""
    target = path.resolve()  # a link stays a link
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if after is not None:
            with scratch.open("xb") as file:
                file.write(after)
                file.flush()
                os.fsync(file.fileno())
        # As late as can be: an editor takes no lock that could be waited for.
        if contents(target) != before:
            raise EditedMeanwhile(path)
        if after is None:
            target.unlink(missing_ok=True)
            return
        if before is not None:
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
