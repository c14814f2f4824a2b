"""A folder of exported files, in which none that is someone else's is touched."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path

from connectors.exports.errors import ExportError
from connectors.exports.files import read_record, replacing

MANIFEST = ".welltrace-export.json"


def sync_folder(
    folder: Path, kind: str, stamps: Mapping[str, str], write: Callable[[str, Path], None], repair: bool
) -> str:
    """Write the named files whose stamps changed, and remove those that this `kind` wrote and has no more."""
    manifest = _read_manifest(folder)
    known = manifest.get(kind, {})
    for name in stamps:
        if name not in known and (folder / name).exists():
            raise ExportError(f"{folder / name} is not from this export. Move it, or export to a new folder.")
    current = {name for name in stamps if known.get(name) == stamps[name] and (folder / name).is_file()}
    stale = [name for name in stamps if repair or name not in current]
    gone = [name for name in known if name not in stamps and Path(name).name == name]
    if not stale and not gone:
        return f"{folder} is up to date."
    # Claimed before they are written, so that an export that is cut short can be repeated.
    _write_manifest(folder, manifest | {kind: known | dict.fromkeys(stale, "")})
    for name in stale:
        with replacing(folder / name) as scratch:
            write(name, scratch)
    for name in gone:
        (folder / name).unlink(missing_ok=True)
    _write_manifest(folder, manifest | {kind: dict(stamps)})
    return f"Exported to {folder}: files written {len(stale):,}, removed {len(gone):,}."


def exported_files(folder: Path) -> list[Path]:
    names = (name for files in read_record(folder / MANIFEST).values() for name in files)
    return [folder / name for name in (MANIFEST, *names)]


def _read_manifest(folder: Path) -> dict[str, dict[str, str]]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        return {kind: dict(files) for kind, files in manifest.items()}
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError, AttributeError):
        raise ExportError(f"{folder / MANIFEST} is damaged. Export to a new folder.") from None


def _write_manifest(folder: Path, manifest: Mapping[str, Mapping[str, str]]) -> None:
    with replacing(folder / MANIFEST) as scratch:
        scratch.write_text(json.dumps(manifest, indent=1), encoding="utf-8")
