"""What became of each upload of a site: which are read, and the rows of the `files` table."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from connectors.loggers.names import passed_over
from pipeline.tables.rows import Row, instant
from pipeline.uploads.assign import Source
from pipeline.uploads.claims import Claim, by_path, matches
from pipeline.uploads.ledger import Upload, is_site_file
from pipeline.uploads.sites import Folder, same_path
from pipeline.values import Attention


@dataclass(frozen=True)
class Fate:
    row: Row
    present: bool  # in the inbox now: a bad file that was taken away no longer fails the run


def triage(folder: Folder, claims: Sequence[Claim]) -> tuple[list[Upload], list[Fate]]:
    """The uploads to read, and the fates of all the other files."""
    settings = folder.settings
    fates = [_fate(folder, Upload(u.path, "", ""), u.status, u.reason) for u in folder.untaken]
    if folder.error:
        if folder.site_file:
            fates.append(_fate(folder, folder.site_file, "rejected", folder.error, format="site file"))
        return [], fates + [
            _fate(folder, u, "waiting", "Its site waits for site.toml.") for u in folder.uploads
        ]
    wanted = []
    for upload in folder.uploads:
        path = folder.within(upload.path)
        if is_ignored(folder, path):
            fates.append(_fate(folder, upload, "ignored", "The site file's `ignore` names it."))
        elif settings.wells_table and same_path(path, settings.wells_table):
            fates.append(_fate(folder, upload, "ok", None, format="wells table"))
        elif settings.report.logo and same_path(path, settings.report.logo):
            fates.append(_fate(folder, upload, "ok", None, format="logo"))
        elif passed_over(path):
            fates.append(_fate(folder, upload, "ignored", "By its name it is no logger record."))
        else:
            wanted.append(upload)

    names = Counter(upload.sha256 for upload in wanted)

    def rank(upload: Upload) -> tuple[bool, int, bool]:
        known = names[upload.sha256] == 1 or by_path(claims, folder.within(upload.path))
        return not upload.present, -upload.left, not known

    # Of several names for the same bytes, the original is the one that stayed in the inbox longest, so that
    # emptying the inbox undoes no correction; of those, the one that the site file knows.
    originals: dict[str, Upload] = {}
    for upload in sorted(wanted, key=rank):
        if (original := originals.setdefault(upload.sha256, upload)) is not upload:
            fates.append(_fate(folder, upload, "duplicate", f"It has the same bytes as {original.path}."))
    return [upload for upload in wanted if originals[upload.sha256] is upload], fates


def is_ignored(folder: Folder, path: str) -> bool:
    return any(matches(path, pattern) for pattern in folder.settings.ignore)


def fates_of(folder: Folder, sources: Sequence[Source]) -> Iterator[Fate]:
    """A fate for each file or member of a zip, however many wells share it."""
    for (upload, path), group in groupby(sources, key=lambda source: (source.upload, source.reading.path)):
        shares = list(group)
        source = next((share for share in shares if share.reading.status == "rejected"), shares[0])
        reading = source.reading
        status, reason = reading.status, reading.reason
        columns = {
            "path": folder.prefix + path,
            "well": ", ".join(s.owner for s in shares if s.owner) or None,
        }
        if status == "ok":
            columns |= {
                "format": reading.format,
                "serial": reading.serial,
                "readings": reading.count,
                "skipped_rows": reading.skipped_rows,
                "start": instant(reading.utc_span[0], reading.dated),
                "end": instant(reading.utc_span[1], reading.dated),
                "warnings": " ".join(reading.warnings) or None,
            }
        later = any(
            other.path == upload.path and other.present for other in folder.uploads if not upload.present
        )
        if source.replaced or (later and status != "ok"):
            yield _fate(folder, upload, "replaced", "A later upload has this name.", **columns)
        else:
            yield _fate(folder, upload, status, reason, **columns)


def rejections(folder: Folder, fates: Sequence[Fate]) -> Iterator[Attention]:
    for fate in fates:
        if fate.present and fate.row["status"] == "rejected":
            path, reason = fate.row["path"], fate.row["reason"]
            yield Attention(folder.name, "site_file" if is_site_file(path) else "rejected_file", path, reason)


def _fate(folder: Folder, upload: Upload, status: str, reason: str | None, **columns: object) -> Fate:
    row = {
        "site": folder.name,
        "path": upload.path,
        "sha256": upload.sha256,
        "status": status,
        "reason": reason,
    }
    return Fate(row | columns, upload.present)
