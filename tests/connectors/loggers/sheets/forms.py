"""Simulated field sheets, laid out as drillers and hydrogeologists keep them, each with its right reading."""

import io
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
from scipy.special import exp1

FOOT = 0.3048
T, S, STATIC = 1.2e-3, 2e-4, 7.5
PUMPING = [0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240]  # minutes
RECOVERY = [0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60, 90, 120]
STEP = [1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60]
SLUG = [0, 10, 20, 30, 45, 60, 90, 120, 180, 240, 300, 420, 600, 900]  # seconds
STEADY, THEN_OFF = [(0, 5.0)], [(0, 5.0), (240, 0.0)]  # minutes and L/s
STEPS = [(0, 2.0), (60, 4.0), (120, 6.0)]
WHOLE = [*PUMPING, *(240 + t for t in RECOVERY)]
STEPPED = [60 * k + t for k in range(3) for t in STEP]


def drawdown(minutes, rates=THEN_OFF, distance=0.1):
    """By Theis, in metres."""
    changes = np.diff([0, *(rate for _, rate in rates)]) / 1000
    terms = [(q, 60 * (minutes - t)) for (t, _), q in zip(rates, changes, strict=True) if minutes > t]
    return float(sum(q * exp1(distance**2 * S / (4 * T * since)) for q, since in terms) / (4 * np.pi * T))


def depth(minutes, rates=THEN_OFF, unit=1.0, static=STATIC, distance=0.1):
    return round((static + drawdown(minutes, rates, distance)) / unit, 2)


def displacement(seconds):
    return 0.5 * np.exp(-seconds / 150)


def slugged(seconds, way=1):
    return round(STATIC + way * float(displacement(seconds)), 3)


def watch(minutes, start="09:00", form="%H:%M"):
    return f"{datetime.fromisoformat(f'2025-06-17 {start}') + timedelta(minutes=minutes):{form}}"


def text(*rows, mark=","):
    def cell(value):
        written = "" if value is None else str(value)
        return written.replace(".", ",") if mark == ";" and isinstance(value, float) else written

    lines = (row if isinstance(row, str) else mark.join(map(cell, row)) for row in rows)
    return "".join(f"{line}\n" for line in lines).encode()


def workbook(**tabs):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in tabs.items():
        tab = book.create_sheet(title.replace("_", " "))
        for row in rows:
            tab.append([row] if isinstance(row, str) else list(row))
    book.save(data)
    return data.getvalue()


def beside(*tables, gap=1):
    widths = [max(map(len, table)) + gap for table in tables]
    rows = []
    for k in range(max(map(len, tables))):
        cells = [list(table[k]) if k < len(table) else [] for table in tables]
        rows.append([c for own, w in zip(cells, widths, strict=True) for c in own + [None] * (w - len(own))])
    return rows


@dataclass
class Pumped:
    rates: list  # (minutes, L/s), pump-off included
    count: int  # of readings after the start
    rates_given: bool = True
    distance: float = 0.1
    doubts: tuple = ()


@dataclass
class Slugged:
    direction: str
    doubts: tuple = ()


@dataclass
class Form:
    data: bytes
    tests: list
    hints: dict = field(default_factory=dict)


FORMS = {}
DTW = ("Time (min)", "Depth to water (m)")
TITLE = ["Constant rate test", ("Static water level (m):", STATIC), ("Rate (L/s):", 5), ""]
DOWN, UP = [(t, depth(t)) for t in PUMPING], [(t, depth(240 + t)) for t in RECOVERY]
BOTH, DRAWN = Pumped(THEN_OFF, len(WHOLE)), Pumped(STEADY, len(PUMPING))
UNRATED, IN_STEPS = Pumped(THEN_OFF, len(WHOLE), False), Pumped(STEPS, len(STEPPED))


def form(name, data, *tests, **hints):
    FORMS[name] = Form(data, list(tests), hints)


def step(k):
    return [(t, depth(60 * k + t, STEPS)) for t in STEP]


# The title block.
form("static and rate in cells", text(*TITLE, DTW, *DOWN), DRAWN)
form("one line of title", text("PW1 pump test; SWL = 7.50 m bgl; Q = 18 m3/h", DTW, *DOWN), DRAWN)
form(
    "keys over their values",
    text(
        ("Well", "Date", "Start time", "SWL (m)", "Rate (L/min)"),
        ("PW1", "17/06/2025", "09:00", 7.5, 300),
        "",
        DTW,
        *DOWN,
    ),
    DRAWN,
)
form(
    "units in cells of their own, and a pump's capacity",
    text(
        ("Pump capacity", 12, "L/s"), ("Rest water level", 7.5, "m"), ("Test rate", 432, "m3/d"), DTW, *DOWN
    ),
    DRAWN,
)
form(
    "a blank static beside the pump's depth",
    text(("Static level:", None, "Pump depth (m):", 40), ("Rate:", "5 l/s"), DTW, (0, STATIC), *DOWN),
    DRAWN,
)
form("notes beside the table", text(*beside([DTW, *DOWN], [(), ("SWL", "7.5 m"), ("Yield", "5 L/s")])), DRAWN)
form(
    "notes under the table",
    text(DTW, *DOWN, "", "Static level was 7.50 m", "Average discharge 5.0 L/s"),
    DRAWN,
)
form("a static row", text("Pumping test at 5 L/s", DTW, ("Static", STATIC), *DOWN), DRAWN)
form(
    "feet, with the unit only in the title",
    text(
        ("Static water level:", "24' 7\""),
        ("Pumping rate:", "79.25 gpm"),
        ("Minutes", "Depth to water"),
        *((t, depth(t, unit=FOOT)) for t in PUMPING),
    ),
    DRAWN,
)
form(
    "elevations",
    text(
        ("Static water level (m bgl)", 7.5),
        ("Static water elevation (mAOD)", 92.5),
        ("Rate (L/s)", 5),
        ("Time (min)", "Water elevation (mAOD)"),
        *((t, round(100 - level, 2)) for t, level in DOWN),
    ),
    DRAWN,
)
form("a single static reading", text(DTW, (0, STATIC), *((t, depth(t)) for t in WHOLE)), UNRATED)
form("newest first", text(*TITLE, DTW, *DOWN[::-1]), DRAWN)
form(
    "hours among minutes",
    text(*TITLE, DTW, *((f"{t / 60:g} hr" if t >= 60 else t, level) for t, level in DOWN)),
    DRAWN,
)
form(
    "hours and minutes in two columns",
    text(
        *TITLE,
        ("Elapsed time", None, "Water level"),
        ("h", "min", "m"),
        *((int(t // 60), t % 60, v) for t, v in DOWN),
    ),
    DRAWN,
)
form(
    "fixed width",
    text(
        "PUMPING TEST  PW1",
        "Static level: 7.50 m     Rate: 5 L/s",
        "",
        "Time (min)   Depth to water (m)",
        *(f"{t:8}   {v:10.2f}" for t, v in DOWN),
    ),
    DRAWN,
)

form("a first row headed start", text("Q = 5 L/s", DTW, ("start", STATIC), *DOWN), DRAWN)
form(
    "a column for the static level",
    text(
        "Q = 5 L/s",
        ("Time (min)", "Static level (m)", "Pumping level (m)"),
        *((t, STATIC if t < 1 else None, v) for t, v in DOWN),
    ),
    DRAWN,
)
form(
    "each time with its unit",
    text(
        *TITLE,
        ("Time", DTW[1]),
        *((f"{t * 60:g} sec" if t < 1 else f"{t:g} min" if t < 60 else f"{t / 60:g} hr", v) for t, v in DOWN),
    ),
    DRAWN,
)
form("the unit of time in the title", text("All times in minutes", *TITLE, ("Time", DTW[1]), *DOWN), DRAWN)
form(
    "a static level from another mark",
    text("Q = 5 L/s", ("Static level (m bgl)", STATIC), ("Time (min)", "Depth below casing (m)"), *DOWN),
    Pumped(STEADY, len(PUMPING), doubts=("static",)),
)
form(
    "a state's form in feet, with depths from two marks",
    workbook(
        Form=[
            ("PUMP TEST DATA SHEET", None, None, None, "Page 1 of 1"),
            ("Well depth:", 220, "ft", "Casing diameter:", '6"'),
            ("Static Water Level:", 24.6, "ft below MP", "Time pump turned on:", time(9, 0)),
            (),
            *beside(
                *(
                    [
                        (f"{half} Data",),
                        (
                            "Time",
                            f"Time Since Pump {word} (minutes)",
                            "Depth to Water Below Land Surface",
                            "Depth to Water Below Measuring Pt",
                            "Discharge (gpm)",
                        ),
                        *(
                            (
                                time(hour + t // 60, t % 60),
                                t,
                                round((v := depth(zero + t, unit=FOOT)) - 2, 2),
                                v,
                                None if zero else 79.25,
                            )
                            for t in minutes
                        ),
                    ]
                    for half, word, hour, zero, minutes in (
                        ("Drawdown", "Started", 9, 0, PUMPING[1:]),
                        ("Recovery", "Stopped", 13, 240, RECOVERY[1:]),
                    )
                )
            ),
        ]
    ),
    Pumped(THEN_OFF, len(WHOLE) - 2),
)

# Recovery.
form(
    "recovery by a column of phases",
    text(*TITLE, ("Phase", *DTW), *(("Pumping", *row) for row in DOWN), *(("Recovery", *row) for row in UP)),
    BOTH,
)
form(
    "recovery alone, with t/t'",
    text(
        *TITLE,
        ("t' (min)", "t/t'", "Residual drawdown (m)"),
        *((t, round((240 + t) / t, 1), round(v - STATIC, 2)) for t, v in UP),
    ),
    Pumped(THEN_OFF, len(RECOVERY)),
)
form(
    "recovery below, with a heading",
    text(*TITLE, DTW, *DOWN, "", "RECOVERY", ("t' (min)", DTW[1]), *UP),
    BOTH,
)
form("recovery below, with a caption", text(*TITLE, DTW, *DOWN, "Pump off - recovery", *UP), BOTH)
form("recovery below, with no word", text(*TITLE, DTW, *DOWN, (0, depth(240)), *UP), BOTH)
form(
    "recovery beside",
    workbook(Test=[*TITLE, *beside([("DRAWDOWN",), DTW, *DOWN], [("RECOVERY",), DTW, *UP])]),
    BOTH,
)
form("recovery beside, with no word", text(*TITLE, *beside([DTW, *DOWN], [DTW, *UP], gap=0)), BOTH)
form(
    "recovery on the same times",
    text(
        *TITLE,
        ("Time (min)", "Pumping level (m)", "Recovery level (m)"),
        *((t, v, dict(UP).get(t)) for t, v in DOWN),
    ),
    BOTH,
)
form(
    "residual drawdown beside depths",
    text(
        *TITLE,
        *beside(
            [DTW, *DOWN], [("t' (min)", "Residual drawdown (m)"), *((t, round(v - STATIC, 2)) for t, v in UP)]
        ),
    ),
    BOTH,
)
form(
    "recovery as the rise since pump-off",
    text(
        *TITLE,
        *beside(
            [("Time (min)", "Drawdown (m)"), *((t, round(v - STATIC, 2)) for t, v in DOWN)],
            [("Time (min)", "Recovery (m)"), *((t, round(depth(240) - v, 2)) for t, v in UP)],
        ),
    ),
    BOTH,
)
form(
    "t and t'",
    text(
        *TITLE,
        ("t (min)", "t' (min)", "t/t'", DTW[1]),
        *((t, None, None, v) for t, v in DOWN),
        *((240 + t, t, round((240 + t) / t, 1), v) for t, v in UP),
    ),
    BOTH,
)
form(
    "t, and then t' alone",
    text(
        *TITLE,
        ("Time since pumping began (min)", "Time since pumping stopped (min)", DTW[1]),
        *((t, None, v) for t, v in DOWN),
        *((None, t, v) for t, v in UP),
    ),
    BOTH,
)
form(
    "a tab for each half, and a cover",
    workbook(Details=TITLE, Drawdown=[DTW, *DOWN], Recovery=[DTW, *UP]),
    BOTH,
)
form(
    "two pages, each with both halves",
    text(
        *TITLE,
        *beside([("Pumping",), DTW, *DOWN[:9]], [("Recovery",), DTW, *UP[:9]]),
        "",
        "Page 2",
        *beside([("Pumping",), DTW, *DOWN[9:]], [("Recovery",), DTW, *UP[9:]]),
    ),
    BOTH,
)
form(
    "levels before their times",
    text(*TITLE, *beside(*([DTW[::-1], *(row[::-1] for row in half)] for half in (DOWN, UP)))),
    BOTH,
)
form(
    "printed times that were never read",
    text(*TITLE, DTW, *DOWN, (300,), (480,), "Recovery", *UP, (180,)),
    BOTH,
)
form(
    "a drawdown worked out from blank cells",
    text(
        *TITLE, (*DTW, "Drawdown (m)"), *((t, v, round(v - STATIC, 2)) for t, v in DOWN), (300, None, -STATIC)
    ),
    DRAWN,
)
form("the recovery's tab first", workbook(Details=TITLE, Recovery=[DTW, *UP], Pumping=[DTW, *DOWN]), BOTH)
form("units twice", text(*TITLE, ("t (min)", DTW[1]), ("min", "m"), *DOWN), DRAWN)
form("two columns of one run", text(*TITLE, *beside([DTW, *DOWN[:9]], [DTW, *DOWN[9:]])), DRAWN)
form(
    "the pump ran on after its last reading",
    text(*TITLE, ("Duration of pumping:", "4 hours"), DTW, *DOWN[:-1], "Recovery", *UP),
    Pumped(THEN_OFF, len(WHOLE) - 1),
)
form(
    "recovery alone",
    text(
        "Recovery test",
        ("SWL (m)", STATIC),
        "Pumped for 240 min at 5 L/s",
        ("Time since pump stopped (min)", DTW[1]),
        *UP,
    ),
    Pumped(THEN_OFF, len(RECOVERY)),
)

# The watch.
BY_WATCH = [t for t in WHOLE if t % 1 == 0]
form(
    "a watch, with the start in the title",
    text(
        *TITLE,
        ("Date:", "17/06/2025", "Pump started:", "11:00"),
        ("Time", DTW[1]),
        *((watch(t, "11:00", "%-I:%M"), depth(t)) for t in BY_WATCH),
    ),
    Pumped(THEN_OFF, len(BY_WATCH)),
)
form(
    "a watch through the night, with readings before the start",
    text(
        ("Date", "Time", "Dip (m)", "Remarks"),
        *(
            (
                watch(t, "22:00", "%Y-%m-%d"),
                watch(t, "22:00"),
                depth(t),
                {0: "Pump on, 5 l/s", 240: "Pump off"}.get(t),
            )
            for t in [-60, -30, 0, *BY_WATCH]
        ),
    ),
    Pumped(THEN_OFF, len(BY_WATCH)),
)
form(
    "a watch and a stopwatch that starts again",
    text(
        *TITLE,
        ("Clock time", "Elapsed (min)", DTW[1]),
        *((watch(t), t, v) for t, v in DOWN[:-1]),
        "Recovery",
        *((watch(240 + t), t, v) for t, v in UP),
    ),
    Pumped(THEN_OFF, len(WHOLE) - 1),
)
form(
    "hours and minutes on a stopwatch",
    text(*TITLE, ("Elapsed time", DTW[1]), *((f"{t // 60}:{t % 60:02}", v) for t, v in DOWN[1:])),
    Pumped(STEADY, len(PUMPING) - 1),
)

# Rates.
LEVEL = ("Time (min)", "Water level (m)")
form(
    "a rate on each row",
    text(
        (*LEVEL, "Q (L/s)"), (0, STATIC, 0), *((t, depth(t, STEPS), 2 * (1 + (t - 1) // 60)) for t in STEPPED)
    ),
    IN_STEPS,
)
form(
    "a rate where it was changed",
    text((*LEVEL, "Flow (L/s)"), *((t, depth(t, STEPS), dict(STEPS).get(t)) for t in [0, *STEPPED])),
    IN_STEPS,
)
form(
    "a rate measured now and then",
    text(
        (*LEVEL, "Yield (L/s)"),
        (0, STATIC),
        *(
            (
                t,
                depth(t, STEPS),
                2 * (1 + t // 60) + {5: 0.03, 30: -0.03}[t % 60] if t % 60 in (5, 30) else None,
            )
            for t in STEPPED
        ),
    ),
    IN_STEPS,
)
form(
    "rates in the remarks",
    text(
        "Step test",
        ("Rate:", "2 L/s"),
        (*LEVEL, "Comments"),
        *(
            (t, depth(t, STEPS), {60: "up to 4 l/s", 120: "Q = 6 l/s", 15: "water clear"}.get(t))
            for t in [0, *STEPPED]
        ),
    ),
    IN_STEPS,
)
form(
    "steps read every five minutes, by date",
    text(
        ("Date Time", LEVEL[1], "Q (L/s)"),
        *(
            (watch(t, form="%Y-%m-%d %H:%M"), depth(t, STEPS), 2 * (1 + (t - 1) // 60))
            for t in range(0, 181, 5)
        ),
    ),
    Pumped(STEPS, 36),
)
form(
    "steps below each other",
    text(
        ("SWL (m)", STATIC),
        *(row for k in range(3) for row in (f"Step {k + 1}: {2 * k + 2} L/s", LEVEL, *step(k), "")),
    ),
    IN_STEPS,
)
form(
    "steps beside each other, and their recovery",
    workbook(
        Steps=[
            "STEPPED DISCHARGE TEST & RECOVERY",
            ("BOREHOLE NO:", "BH 12", None, "STATIC WATER LEVEL (m):", STATIC),
            "",
            *beside(
                *(
                    [
                        (f"STEP {k + 1}",),
                        ("TIME", "DRAW", "YIELD"),
                        ("(min)", "DOWN (m)", "(L/s)"),
                        *((t, round(v - STATIC, 2), 2 * k + 2 if t in (5, 30) else None) for t, v in step(k)),
                    ]
                    for k in range(3)
                ),
                [
                    ("RECOVERY",),
                    ("TIME", "RECOVERY"),
                    ("(min)", "(m)"),
                    *((t, round(drawdown(180 + t, [*STEPS, (180, 0)]), 2)) for t in STEP),
                ],
                gap=0,
            ),
        ]
    ),
    Pumped([*STEPS, (180, 0)], len(STEPPED) + len(STEP)),
)
form(
    "steps on the same times",
    text(
        ("Static (m)", STATIC),
        (None, "Step 1 (2 L/s)", "Step 2 (4 L/s)", "Step 3 (6 L/s)"),
        ("Time (min)", *[DTW[1]] * 3),
        *((t, *(depth(60 * k + t, STEPS) for k in range(3))) for t in STEP),
    ),
    IN_STEPS,
)
form(
    "steps listed in the title",
    text(
        "Step drawdown test",
        *((f"Step {k + 1}", f"{2 * k + 2} L/s") for k in range(3)),
        DTW,
        *((t, depth(t, STEPS)) for t in [0, *STEPPED]),
    ),
    IN_STEPS,
)
form(
    "a table of rates of its own",
    workbook(
        Levels=[DTW, *((t, depth(t, STEPS)) for t in [0, *STEPPED])],
        Rates=[("Time (min)", "Rate (L/s)"), *STEPS],
    ),
    IN_STEPS,
)
form(
    "a totaliser",
    text(
        (*DTW, "Meter reading (m3)"),
        *((t, depth(t), round(1503.2 + 0.3 * t, 2) if t % 30 == 0 else None) for t in [0, *PUMPING]),
    ),
    DRAWN,
)
BREAK = [(0, 5.0), (60, 0.0), (90, 5.0)]
BROKEN = [*STEP, 61, 62, 65, 70, 80, 90, 91, 92, 95, 100, 120, 180]
form(
    "a breakdown",
    text(
        (*DTW, "Discharge (L/s)"), *((t, depth(t, BREAK), "off" if 60 < t <= 90 else 5) for t in [0, *BROKEN])
    ),
    Pumped(BREAK, len(BROKEN)),
)
form(
    "a step test and a constant-rate test on two tabs",
    workbook(
        Step_test=[
            ("SWL (m)", STATIC),
            (*DTW, "Q (L/s)"),
            *((t, depth(t, STEPS), 2 * (1 + (t - 1) // 60)) for t in STEPPED),
        ],
        Constant_rate=[("SWL (m)", 7.8), ("Q (L/s)", 5), DTW, *((t, depth(t, static=7.8)) for t in PUMPING)],
    ),
    IN_STEPS,
    DRAWN,
)

form(
    "steps in a table of their own",
    text(
        "Step test",
        ("Step", "Rate (L/s)"),
        (1, 2),
        (2, 4),
        (3, 6),
        "",
        DTW,
        *((t, depth(t, STEPS)) for t in [0, *STEPPED]),
    ),
    IN_STEPS,
)
form(
    "steps listed in one cell",
    workbook(
        Test=[
            "Rates: 2, 4 and 6 L/s; step duration 60 min",
            DTW,
            *((t, depth(t, STEPS)) for t in [0, *STEPPED]),
        ]
    ),
    IN_STEPS,
)
form(
    "a column of steps, each with its own clock",
    text(
        ("SWL", "7.5 m"),
        "Rates in L/s",
        ("Step", "Rate", *DTW),
        *((k + 1, 2 * k + 2, *row) for k in range(3) for row in step(k)),
    ),
    IN_STEPS,
)
form(
    "a rate of zero in recovery",
    text((*LEVEL, "Q (L/s)"), *((t, depth(t), 5 * (t < 240)) for t in [0, *WHOLE])),
    BOTH,
)
form(
    "a rate from a bucket",
    text((*DTW, "Q (L/s)"), *((t, depth(t), (5.2, 4.8)[k % 2]) for k, t in enumerate([0, *PUMPING]))),
    DRAWN,
)

# Other languages.
form(
    "German",
    text(
        "Pumpversuch Brunnen 2",
        ("Ruhewasserspiegel (m u. MP):", 7.5),
        ("Förderrate:", "18,0 m³/h"),
        "",
        ("Zeit (min)", "Wasserstand (m)"),
        *DOWN,
        "Wiederanstieg",
        *UP,
        mark=";",
    ),
    BOTH,
)
form(
    "French",
    text(
        "Essai de pompage",
        ("Niveau statique :", "7,50 m"),
        "",
        *beside(
            [
                ("Descente",),
                ("Temps (min)", "Niveau dynamique (m)", "Débit (m3/h)"),
                *((t, v, 18) for t, v in DOWN),
            ],
            [("Remontée",), ("Temps (min)", "Niveau (m)"), *UP],
        ),
        mark=";",
    ),
    BOTH,
)
form(
    "Spanish",
    text(
        "Prueba de bombeo",
        ("Nivel estático (m)", 7.5, "Caudal (l/s)", 5),
        ("Tiempo (min)", "Nivel dinámico (m)"),
        *DOWN,
        "RECUPERACIÓN",
        *UP,
        mark=";",
    ),
    BOTH,
)
form(
    "Dutch",
    text(
        "Pompproef",
        ("Rustwaterstand", "7,50 m-mv"),
        ("Debiet", "18 m3/uur"),
        ("Tijd (min)", "Waterstand (m)"),
        *DOWN,
        "Herstel",
        *UP,
        mark=";",
    ),
    BOTH,
)

# Observation wells.
WELLS = {"PW1": (7.5, 0.1), "OW1": (7.1, 15.0), "OW2": (6.8, 40.0)}


def wells_row(minutes):
    return (minutes, *(depth(minutes, static=static, distance=r) for static, r in WELLS.values()))


SHARED = text(
    "Pumping test; Q = 5 L/s",
    ("Time (min)", *(f"{well} (mbtoc)" for well in WELLS)),
    ("Static", 7.5, 7.1, 6.8),
    *map(wells_row, WHOLE[: len(PUMPING)]),
)
form("a row of static levels", SHARED, Pumped(STEADY, len(PUMPING), distance=15.0), column="OW1")
form(
    "wells under merged headings",
    workbook(
        Test=[
            "Aquifer test, Q = 5 L/s",
            *((f"Static level {well} (m)", static) for well, (static, _) in WELLS.items()),
            ("Time (min)", "PW1", None, "OW1", None),
            (None, *["Depth to water (m)", "Remarks"] * 2),
            *((t, depth(t), None, depth(t, static=7.1, distance=15)) for t in PUMPING),
        ]
    ),
    Pumped(STEADY, len(PUMPING), distance=15.0),
    column="OW1",
)
form(
    "wells beside each other, each with its times",
    text(
        "Pumping test at 5 L/s",
        *beside(
            [("PW1",), DTW, (0, STATIC), *DOWN],
            [("OW1",), DTW, *((t, depth(t, static=7.1, distance=15)) for t in [0, *PUMPING[3:]])],
        ),
    ),
    Pumped(STEADY, len(PUMPING) - 3, distance=15.0),
    column="OW1",
)

# Slugs.
SECONDS = ("Time (s)", "Depth to water (m)")
RISING, FALLING = [(t, slugged(t)) for t in SLUG], [(t, slugged(t, -1)) for t in SLUG]
STOPWATCH = [(f"{t // 60}:{t % 60:02}", v) for t, v in RISING]
form("a slug at full displacement", text(("Static (m)", STATIC), SECONDS, *RISING), Slugged("fall"))
form("a slug with no static level", text("Falling head test", SECONDS, *FALLING), Slugged("rise"))
form("a slug with no word at all", text(SECONDS, *FALLING), Slugged("rise", ("static",)))
form("a slug after one static reading", text(SECONDS, (-60, STATIC), *RISING), Slugged("fall"))
form(
    "a slug in mm:ss",
    text("Rising head test", ("SWL (m)", STATIC), ("Time", SECONDS[1]), *STOPWATCH),
    Slugged("fall"),
)
form(
    "a stopwatch that may be either",
    text(("SWL (m)", STATIC), ("Elapsed", SECONDS[1]), *STOPWATCH),
    Slugged("fall", ("time_unit",)),
)
form(
    "mm:ss that a workbook took for h:mm",
    workbook(
        Slug=[
            "Slug test",
            ("SWL (m)", STATIC),
            ("Elapsed time", SECONDS[1]),
            *((time(t // 60, t % 60), v) for t, v in RISING),
        ]
    ),
    Slugged("fall"),
)
form(
    "a water level that is a depth",
    text("Rising head test", ("Static level (m)", STATIC), ("Time (s)", "Water level (m)"), *RISING),
    Slugged("fall"),
)
form(
    "slug in and slug out, side by side",
    text(
        "Slug tests",
        ("Static water level (m)", STATIC),
        *beside([("Falling head",), SECONDS, *FALLING], [("Rising head",), SECONDS, *RISING]),
    ),
    Slugged("rise"),
    Slugged("fall"),
)
form(
    "repeats on the same times",
    text(
        "Slug test",
        ("SWL (m)", STATIC),
        (None, "Test 1", "Test 2"),
        (*SECONDS, SECONDS[1]),
        *((t, v, v) for t, v in RISING),
    ),
    Slugged("fall"),
    Slugged("fall"),
)
form(
    "heads worked out beside the depths",
    text(
        "Falling head test",
        ("Standing water level (m bgl)", STATIC),
        (*SECONDS, "Head H (m)", "H/H0"),
        *((t, v, round(STATIC - v, 3), round((STATIC - v) / 0.5, 3)) for t, v in FALLING),
    ),
    Slugged("rise"),
)
form(
    "an initial level that is the displaced one",
    text("Falling head test", ("Initial depth to water (m)", 7.0), SECONDS, *FALLING),
    Slugged("rise"),
)
