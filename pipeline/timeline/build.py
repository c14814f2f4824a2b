"""A well's timeline: each download corrected on its own, then all joined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from connectors.record import Floats, Record, Sense, Sensor
from pipeline.settings.model import WellSettings
from pipeline.timeline.atmosphere import Atmosphere, atmosphere_over, atmospheres, merged, own_atmosphere
from pipeline.timeline.barometer import THICKEST_AIR_M
from pipeline.timeline.clock import times_of
from pipeline.timeline.datum import dip_notes, dips_in
from pipeline.timeline.join import CorrectedDownload, TimelineError, in_order, join
from pipeline.timeline.readings import thinned
from pipeline.timeline.remarks import notes_of, remarks_on
from pipeline.timeline.sensor import Reading, Sample, Verdict, infer_sensors, sample_rows
from pipeline.values import Download, Flag, Timeline

FRESH_WATER = 1000.0  # kg/m³, as in the conventional metre of water
STANDARD_AIR_M = 10.332
RANGE_MARGIN = 1.02  # sensors read a little past their stated full scale


@dataclass(frozen=True)
class _File:
    """A download with its clock put right and its missing readings dropped."""

    download: Download
    time: Floats
    raw: Floats
    sense: Sense
    own_air: Atmosphere | None
    notes: list[str]


@dataclass(frozen=True)
class LevelBasis:
    """How a record stands at one reading, so that the part after it can be joined to meet it."""

    time: float
    sense: Sense
    sensors: dict[str, Verdict]  # of the file that holds the reading
    zeroed_at: float | None
    barometer: str | None  # the first that the record used; others are put on its level
    air: float | None


@dataclass(frozen=True)
class Joined:
    timeline: Timeline  # its notes are those that concern no single file
    file_notes: dict[str, tuple[str, ...]]
    sensors: dict[str, Verdict]
    zeroed_at: float | None
    first_barometer: str | None
    atmosphere: Atmosphere | None

    @property
    def is_levelled(self) -> bool:
        """Whether its barometer was put on the level of the record's first."""
        return self.atmosphere is not None and self.first_barometer not in (
            None,
            self.atmosphere.name.split(", ")[0],
        )

    def basis(self, row: int) -> LevelBasis:
        time, path = float(self.timeline.time[row]), self.timeline.files[self.timeline.source[row]]
        air = float(self.atmosphere.at(np.array([time]))[0]) if self.atmosphere else None
        sensors = {path: self.sensors[path]}
        return LevelBasis(time, self.timeline.sense, sensors, self.zeroed_at, self.first_barometer, air)


def build_timeline(
    well: str, downloads: Sequence[Download], settings: WellSettings, barometers: Mapping[str, Timeline]
) -> Timeline:
    """One reading an instant, compensated where it can be. Downloads come oldest upload first."""
    joined = join_downloads(well, downloads, settings, barometers)
    timeline = joined.timeline
    notes = notes_of(remarks_on(timeline, joined.file_notes))
    return replace(timeline, notes=(*notes, *dip_notes(dips_in(timeline, settings), settings)))


def join_downloads(
    well: str,
    downloads: Sequence[Download],
    settings: WellSettings,
    barometers: Mapping[str, Timeline],
    before: LevelBasis | None = None,
    *,
    whole: bool = True,
) -> Joined:
    """The same for a record, or for a part of one that is not `whole`, which goes on from `before`."""
    files = [file for download in downloads if (file := _open(download, settings)).time.size]
    dated, sense = _common_ground(well, files)
    site_air, notes = _site_atmosphere(files, settings, barometers) if dated else (None, [])
    first_barometer = (before and before.barometer) or (site_air.name.split(", ")[0] if site_air else None)
    if site_air and before:
        site_air = _on_the_same_level(site_air, before)
    airs = [_air_for(file, site_air) for file in files]
    barometer = next((air.name for air in (site_air, *airs) if air), None)
    if not whole and not barometer:
        # Its nearest readings stand in for a barometer that covers other parts, so that the parts meet.
        site_air = next(iter(atmospheres(_allowed(barometers, settings))), None)
        airs = [site_air] * len(files)
    verdicts = _sensors(files, airs, settings, before.sensors if before else {})
    kinds = [kind for kind, _ in verdicts]
    # Left alone, an uncompensated file would stand ten metres above the well's other files.
    level_with_rest = (dated and bool(barometers)) or any(
        air is not None or kind != "absolute" for air, kind in zip(airs, kinds, strict=True)
    )
    zeroed_at = (before and before.zeroed_at) or _air_when_zeroed(files, kinds, airs)
    pieces = [
        _correct(file, kind, air, settings, level_with_rest, zeroed_at or 0.0)
        for file, kind, air in zip(files, kinds, airs, strict=True)
    ]
    joined = join(pieces, dated)
    sensor: Sensor = "absolute" if any(kind != "vented" for kind in kinds) else "vented"
    return Joined(
        replace(joined, sensor=sensor, sense=sense, barometer=barometer, notes=(*notes, *joined.notes)),
        {file.download.path: tuple(file.notes) for file in files},
        {file.download.path: verdict for file, verdict in zip(files, verdicts, strict=True)},
        zeroed_at,
        first_barometer,
        site_air,
    )


def _open(download: Download, settings: WellSettings) -> _File:
    record = download.record
    channel = record.channels[record.primary]
    every, notes = times_of(download, settings)
    time, where = in_order(every, channel.values)
    sense = settings.sense or channel.sense
    return _File(download, time, channel.values[where], sense, own_atmosphere(record, every), notes)


def _common_ground(well: str, files: Sequence[_File]) -> tuple[bool, Sense]:
    """Whether the files are dated, and their sense."""
    if not files:
        raise TimelineError(f"the files of {well} hold no readings; check its `column` in site.toml")
    paths = {file.download.record.dated: file.download.path for file in files}
    if len(paths) > 1:
        raise TimelineError(
            f"{paths[True]} has dates and {paths[False]} counts elapsed time, so they cannot be one record "
            f"of {well}; list each under a well of its own in site.toml, or leave one out with `ignore`"
        )
    senses = {file.sense for file in files}
    return next(iter(paths)), senses.pop() if len(senses) == 1 else "height"


def _site_atmosphere(
    files: Sequence[_File], settings: WellSettings, barometers: Mapping[str, Timeline]
) -> tuple[Atmosphere | None, list[str]]:
    barometers = _allowed(barometers, settings)
    if settings.barometer and not barometers:
        return None, [f"Barometer {settings.barometer}, which the site file names, has no readings yet."]
    air = atmosphere_over(np.sort(np.concatenate([thinned(file.time) for file in files])), barometers)
    used = air.name.split(", ") if air else barometers
    return air, [note for name in used if name in barometers for note in barometers[name].notes]


def _allowed(barometers: Mapping[str, Timeline], settings: WellSettings) -> dict[str, Timeline]:
    return {name: record for name, record in barometers.items() if settings.barometer in (None, name)}


def _on_the_same_level(air: Atmosphere, before: LevelBasis) -> Atmosphere:
    """Two barometers differ by their heights and calibrations, which must not become a step."""
    if before.air is None or before.barometer in (None, air.name.split(", ")[0]):
        return air
    return replace(air, air=air.air + before.air - air.at(np.array([before.time])))


def _air_for(file: _File, site_air: Atmosphere | None) -> Atmosphere | None:
    if site_air and file.own_air:
        return merged([site_air, file.own_air], file.time)
    return site_air or file.own_air


def _known_air(time: Floats, atmosphere: Atmosphere | None) -> Floats:
    if atmosphere is None:
        return np.full(time.size, np.nan)
    air = atmosphere.at(time)
    air[~atmosphere.covers(time)] = np.nan
    return air


def _sensors(
    files: Sequence[_File],
    airs: Sequence[Atmosphere | None],
    settings: WellSettings,
    earlier: Mapping[str, Verdict],
) -> list[Verdict]:
    samples = {}
    for k, (file, air) in enumerate(zip(files, airs, strict=True)):
        if file.sense == "height":
            rows = sample_rows(file.time.size)
            samples[k] = Sample(
                file.download, file.time[rows], file.raw[rows], _known_air(file.time[rows], air)
            )
    verdicts: list[Verdict] = [("vented", "")] * len(files)
    for k, (kind, why) in zip(
        samples, infer_sensors(list(samples.values()), settings.sensor, earlier), strict=True
    ):
        verdicts[k] = kind, why
        if why:
            taken = {"vented": "vented or already compensated", "zeroed": "absolute but zeroed"}.get(
                kind, kind
            )
            mend = "" if settings.sensor else " If that is wrong, set `sensor`."
            files[k].notes.append(f"Taken as {taken}: {why}.{mend}")
    return verdicts


def _air_when_zeroed(
    files: Sequence[_File], kinds: Sequence[Reading], airs: Sequence[Atmosphere | None]
) -> float | None:
    """The atmosphere at a zeroed sensor's first reading. One value for all its files, so that they meet."""
    starts = [
        (file.time[0], float(air.at(file.time[:1])[0]))
        for file, kind, air in zip(files, kinds, airs, strict=True)
        if kind == "zeroed" and air
    ]
    return min(starts)[1] if starts else None


def _correct(
    file: _File,
    kind: Reading,
    atmosphere: Atmosphere | None,
    settings: WellSettings,
    level_with_rest: bool,
    zeroed_at: float,
) -> CorrectedDownload:
    record = file.download.record
    flag = np.zeros(file.time.size, np.uint8)
    air = _known_air(file.time, atmosphere)
    head = -file.raw if file.sense in ("depth", "drawdown") else file.raw.copy()
    if kind == "absolute" and record.vendor_offset_m:
        head += record.vendor_offset_m
        file.notes.append(f"The {record.vendor_offset_m:.3f} m that this logger leaves out was added back.")
    beyond = _out_of_range(head, record, kind) if file.sense == "height" else None
    if kind != "vented" and atmosphere is not None:
        head -= atmosphere.at(file.time)
        if kind == "zeroed":
            head += zeroed_at
        flag[np.isnan(air)] = Flag.NO_BAROMETER
    elif kind == "absolute" and level_with_rest:
        head -= STANDARD_AIR_M
        flag[:] = Flag.NO_BAROMETER
    if beyond is not None:
        flag[beyond] = Flag.OUT_OF_RANGE
    if density := settings.water_density:
        if kind != "vented" or record.channels[record.primary].is_pressure:
            head *= FRESH_WATER / density
            file.notes.append(f"Pressure was turned into head with a water density of {density:g} kg/m³.")
        else:
            file.notes.append("`water_density` is not applied, since the file already gives a level.")
    return CorrectedDownload(file.download.path, record.serial, file.time, file.raw, head, air, flag)


def _out_of_range(felt: Floats, record: Record, kind: Reading) -> NDArray[np.bool_] | None:
    """Readings past the sensor's full scale, which some vendors count from the atmosphere up."""
    if not record.range_m:
        return None
    top = record.range_m * RANGE_MARGIN + (THICKEST_AIR_M if kind == "absolute" else 0.0)
    beyond = (felt > top) | (felt < (0.0 if kind == "absolute" else -top))
    # A level that is referred to a datum lies outside the range throughout, and says nothing about it.
    return beyond if (kind == "absolute" and not beyond.all()) or beyond.mean() < 0.5 else None
