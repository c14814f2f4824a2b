"""What a column holds, from its heading."""

import re
import unicodedata
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache

from connectors.loggers.text import fold
from connectors.loggers.units import Unit, parse_unit
from connectors.record import Quantity, Sense, Sensor


class Form(IntEnum):
    """The forms in which a table may give one well's level, best first."""

    COMPENSATED = 0
    CHANGE = 1
    LEVEL = 2
    DEPTH_TO_WATER = 3
    ELEVATION = 4
    PRESSURE = 5
    DEPTH = 6  # up to a logger, down to a person with a tape
    UNNAMED = 7  # only its unit speaks for it


@dataclass(frozen=True)
class Column:
    name: str
    label: str  # the name without its unit, folded, in words
    unit_text: str
    unit: Unit | None
    quantity: Quantity = "other"
    form: Form = Form.UNNAMED
    sense: Sense = "height"
    sensor: Sensor | None = None


_ALSO_WORDS = ("in", "ins", "s", "d", "h", "u", "c", "j")  # units only at the end of a heading
_MAX_HEADING = 200  # longer text is prose
# English, then German, Dutch, French, Spanish, Portuguese, Italian and Nordic words, folded.
_DATE = r"date|datum|fecha|data|dato|dia|day"
_TIME = r"time|\w*zeit|tijd|heure|temps|hora|tiempo|tempo|ora|tid|clock"
_WHEN = re.compile(
    rf"\b(?:{_DATE}|{_TIME}|datetime|time ?stamp|tmstamp|zeit(?:stempel|punkt)|tijdstip|datumtijd|horodat\w+"
    r"|elapsed|duration|dauer|duree|ts|dt)\b|^(?:t|et|delta t|hours?|hrs?|min(?:ute)?s?|sec(?:ond)?s?|days)$"
)
_ELAPSED = re.compile(r"elapsed|since|duration|dauer|duree|ecoule|transcurrido|verstreken|^(?:t|et|delta t)$")
_AIR = re.compile(r"baro|\batm|\bair\b|\bbp\b|luftdruck|luchtdruk|\bp ?atm|\bp ?air\b")
_COMPENSATED = re.compile(
    r"(?<!un)(?<!non )(?<!not )(?:compens(?!ation)|kompensiert|corrected|korrigiert)"
    r"|\b(?:comp|corr)\b|\bdiff\w* pres"
)
_TEMPERATURE = re.compile(r"temp(?![so]\b)|^t$|^tob ?\d")
_FLOW = re.compile(r"flow|discharge|\brate\b|^q\b|debi[et]|caudal|vazao|durchfluss|forder|portata|yield")
_NO_LEVEL = re.compile(
    r"\brain|precip|niederschlag|neerslag|pluie|snow|evap|counter|radius|diameter|offset|oxygen|\bo2\b"
    r"|\b(?:sp ?)?cond\b|conductiv|leitf|salinity|resistiv|velocity|turbid"
    r"|^(?:ec|grade)$|partial|vapou?r|\btdg|\bbatt|volt|easting|northing|latitude|longitude|altitude|error|uncertain"
    r"|\b(?:std|sd|stdev|flag|quality|qc|cd|code|status|id)\b|stick ?up|screen|cable|total depth|well depth"
    r"|^distance(?! to water| from)|residuals?$|^diff(?:erence)?$|correction|compensation|drift"
    r"|^(?:ground|surface|land surface|casing|toc|top of casing|mp|measuring point|reference|ref)"
    r"(?: (?:elev\w*|level|height))?$|^[xyzr]$"
)
_FORMS: tuple[tuple[re.Pattern[str], Form, Sense], ...] = tuple(
    (re.compile(pattern), form, sense)  # type: ignore[misc]
    for pattern, form, sense in (
        (
            r"draw ?down|absenkung|verlaging|rabattement|abatimiento|descenso|rebaixamento|^(?:s|dd)\b",
            Form.CHANGE,
            "drawdown",
        ),
        (r"displacement|auslenkung|deplacement|desplazamiento", Form.CHANGE, "displacement"),
        (
            r"(?:depth|distance) to|\bdtw\b|\bdtgw\b|\bswl\b|below|\b[mf]?b(?:gs|gl|toc|mp|ls|rp|g|d)\b"
            r"|\bdip(?:s|ped)?\b|abstich|flurabstand|unter |profondeur|profundidad|soggiacenza|onder "
            r"|from (?:top|toc)",
            Form.DEPTH_TO_WATER,
            "depth",
        ),
        (r"elev|\b(?:wse|gwe|wle|amsl|nap|taw|aod|ahd)\b|\bcot[ae]\b|stijghoogte", Form.ELEVATION, "height"),
        (
            r"level|\b(?:lvl|lev|wl|gwl)\b|head\b|stage|height|column|submer|sensor depth|above"
            r"|niveau|nivel|niva|livello|pegel|peil"
            r"|(?:wasser|water|vann)(?:stand|spiegel|kolom|saule|hoogte)|hauteur|piezo|^h\b",
            Form.LEVEL,
            "height",
        ),
        (r"\bpres|pressure|druck|druk|tryc?k|^p ?\d?\b", Form.PRESSURE, "height"),
        (r"depth|tiefe|diepte|profondita", Form.DEPTH, "depth"),
    )
)
# What stands before a length in a unit that is not ours, as in µS/cm and ohm m.
_NUMERATOR = re.compile(r"[uμmd]S|(?i:[uμm]?(?:mhos?|siemens)|[km]?(?:ohms?|ω)|[mk]g|per)")
_SHORT_NUMERATOR = re.compile(
    r"(?i)[umd]?s|[gwjnv]"
)  # only before a slash, as these name wells and sides too
# The U.S. Geological Survey's codes, which its tables give in place of a name.
USGS_PARAMETERS = {
    "72019": "Depth to water (ft)",
    "61055": "Depth to water (ft)",
    "30210": "Depth to water (m)",
    "62610": "Elevation (ft)",
    "62611": "Elevation (ft)",
    "72020": "Elevation (ft)",
    "72150": "Elevation (ft)",
    "62612": "Elevation (m)",
    "62613": "Elevation (m)",
    "00065": "Gage height (ft)",
    "00025": "Barometric pressure (mmHg)",
    "00010": "Temperature (°C)",
    "00058": "Flow (gpm)",
    "00060": "Flow (cfs)",
}
_SCALED = re.compile(r"(?i)(?:\bx|[×*]) ?10")  # "Level m x100"
_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")


def words(text: str) -> str:
    """Folded, with `WaterLevel_2` as "water level 2"."""
    return " ".join(re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text))))


@lru_cache(maxsize=4096)
def describe(name: str, unit_text: str = "") -> Column:
    """The meaning of a heading; `unit_text` is its unit where the file gives that elsewhere."""
    label, written = _split(unicodedata.normalize("NFKC", name[:_MAX_HEADING].replace("º", "°")))
    if fold(unit_text) not in ("", "-", "none", "units", "unitless", "n/a"):
        written = unit_text
    return classify(Column(name, words(label), written.strip(), parse_unit(written)))


def _split(name: str) -> tuple[str, str]:
    """A heading's label and unit, as in "Level (m)", "Abs Pres, psi (S/N 1)", "Lvl_psi" and "t/min"."""
    if " " not in name:  # R turns "Level (m)" into "Level..m."
        name = re.sub(r"(?<=[A-Za-z]{2})\.+(?=[A-Za-z])", " ", name)
    if scaled := _SCALED.search(name):
        return name, name[scaled.start() :].strip(")]")
    groups = list(_BRACKETS.finditer(name))
    for group in groups:
        for text in (group[1], re.split(r"[,;]| (?!per )(?=[a-z]{3})", group[1].strip())[0]):
            if parse_unit(text):
                return f"{name[: group.start()]} {group[1].strip()[len(text) :]} {name[group.end() :]}", text
    bare = _BRACKETS.sub(" ", name).strip()
    remarks = " ".join(group[1] for group in groups)
    if parse_unit(bare) and len(bare) > 1:
        return remarks, bare
    tokens = list(re.finditer(r"[^\s_,:/]+", bare))
    # A unit most often ends the heading; the longest one wins, so that "L/s" is not seconds.
    for first in range(1, len(tokens)):
        for last in range(min(first + 3, len(tokens)) - 1, first - 1, -1):
            text = bare[tokens[first].start() : tokens[last].end()]
            if not parse_unit(text.replace("_", " ")) or (
                last < len(tokens) - 1 and fold(text) in _ALSO_WORDS
            ):
                continue
            if compound := _compound(bare, tokens, first, last):
                return bare.replace(compound, " ") + remarks, compound
            label = re.sub(r"\b(?:in|en)\W*$", "", bare[: tokens[first].start()])
            return f"{label} {bare[tokens[last].end() :]} {remarks}", text
    # What stands where a unit would, for the message that it is unknown.
    unknown = groups[0][1] if groups and not re.search(r"\d{4}", groups[0][1]) else ""
    return name, unknown


def _compound(heading: str, tokens: list[re.Match[str]], first: int, last: int) -> str:
    """The whole of a unit such as µS/cm or mm/h, if these tokens are only a part of one."""
    before = tokens[first - 1]
    is_divided = "/" in heading[before.end() : tokens[first].start()]
    # "s/m" and "Drawdown s/m" give a symbol and its unit.
    names_a_level = any(pattern.search(words(heading[: before.end()])) for pattern, _, _ in _FORMS)
    if _NUMERATOR.fullmatch(before[0]) or (
        is_divided and not names_a_level and _SHORT_NUMERATOR.fullmatch(before[0])
    ):
        return heading[before.start() : tokens[last].end()]
    rest = re.match(r"(?: ?/ ?| per |_)([^\s_,:/]+)", heading[tokens[last].end() :])
    if not rest:
        return ""
    below = parse_unit(rest[1])
    is_ratio = not rest[0].startswith("_") or (below is not None and below.dimension == "time")
    return heading[tokens[first].start() : tokens[last].end()] + rest[0] if is_ratio else ""


def classify(column: Column) -> Column:
    label, unit = column.label, column.unit
    dimension = unit.dimension if unit else None
    if fold(column.unit_text) == "cms" and unit and not names_a_flow(label):  # centimetres, or m³/s
        return classify(replace(column, unit=None))
    if dimension == "flow" or (not unit and names_a_flow(label)):
        return replace(column, quantity="flow")
    if _TEMPERATURE.search(label) and dimension in ("temperature", None):
        return replace(column, quantity="temperature" if unit else "other")
    if dimension == "temperature" and len(column.unit_text) > 1:
        return replace(column, quantity="temperature")
    if dimension not in ("length", "pressure", None) or _NO_LEVEL.search(label):
        return column
    compensated = bool(_COMPENSATED.search(label))
    if _AIR.search(label) and not compensated:
        return replace(column, quantity="air_pressure", form=Form.PRESSURE, sensor="absolute")
    form, sense = next(
        ((f, s) for pattern, f, s in _FORMS if pattern.search(label)), (Form.UNNAMED, "height")
    )
    if form is Form.UNNAMED and not unit:
        return column
    if unit and unit.sense and form is not Form.CHANGE:
        form, sense = (Form.DEPTH_TO_WATER if unit.sense == "depth" else Form.ELEVATION), unit.sense
    elif form is Form.DEPTH and dimension == "pressure":
        form, sense = Form.PRESSURE, "height"
    sensor = unit.sensor if unit else None
    if re.search(r"\babs(?:olut\w*)?\b|uncompens", label):
        sensor = "absolute"
    elif compensated:
        form, sensor = Form.COMPENSATED, "vented"
    elif form in (Form.CHANGE, Form.DEPTH_TO_WATER, Form.ELEVATION) or re.search(r"(?<!non )\bvented", label):
        sensor = "vented"
    return replace(column, quantity="level", form=form, sense=sense, sensor=sensor)  # type: ignore[arg-type]


def names_a_flow(label: str) -> bool:
    return bool(_FLOW.search(label))


def names_a_time(name: str) -> bool:
    column = describe(name)
    if column.unit and column.unit.dimension != "time":
        return False
    return bool(_WHEN.search(column.label)) or bool(column.unit and not column.label)


def names_a_date(name: str) -> bool:
    return bool(re.search(rf"\b(?:{_DATE}|datetime|time ?stamp|excel|serial)\b", words(name)))


def names_elapsed_time(name: str) -> bool:
    return bool(_ELAPSED.search(describe(name).label))
