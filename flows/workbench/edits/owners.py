"""The keys that say which well or barometer a file belongs to."""

from typing import Literal

from flows.workbench.results import Results
from pipeline.settings.edit import SiteFile
from pipeline.settings.model import Site
from pipeline.uploads.owners import owners_of

Role = Literal["wells", "barometers"]


def with_owner(
    file: SiteFile,
    settings: Site,
    results: Results,
    site: str,
    name: str,
    role: Role = "wells",
    path: str | None = None,
    shared: bool = False,
) -> SiteFile:
    """Enter a well or barometer, and give it the file at `path`. Unless that is `shared`, no other keeps it.

    One that had its files by their names alone would lose them by naming one, so it is given those too.
    """
    folder, own = results.folder(site), getattr(settings, role).get(name)
    patterns = list(own.files) if own else []
    if not (own and (own.files or own.serials)):
        patterns += map(folder.within, results.owned.get((site, name), []))
    if path is not None:
        path = folder.within(path)
        present = owners_of(settings).by_path(path)
        if [owner.name for owner in present] != [name]:
            patterns.append(path)
        for owner in present:
            if owner.name != name and path in owner.files and not shared:
                table = ("wells" if owner.role == "level" else "barometers", owner.name)
                file = file.with_keys(table, {"files": [other for other in owner.files if other != path]})
    if own and tuple(patterns) == own.files:
        return file
    return file.with_keys((role, name), {"files": list(dict.fromkeys(patterns))})
