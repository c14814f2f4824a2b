"""One simulated record, written in each format as the vendor's program lays it out."""

import io
import json
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import openpyxl

PSI_M = 0.70306958
BAR_M = 10.1971621
FOOT_M = 0.3048
DATALOGGER_TOP = "Data file for DataLogger.\n" + "=" * 40 + "\n"
DATALOGGER_END = "END OF DATA FILE OF DATALOGGER FOR WINDOWS\n"


@dataclass(frozen=True)
class Log:
    times: list[datetime]
    levels: np.ndarray  # metres of water

    @classmethod
    def simulate(cls, count=40, step_s=900.0, start=datetime(2024, 6, 14, 20, 0)):
        rows = np.arange(count)
        times = [start + timedelta(seconds=step_s * row) for row in range(count)]
        return cls(times, np.round(12.3 + 0.4 * np.sin(rows / 5) + 0.013 * (rows % 7), 4))

    @property
    def seconds(self):
        return np.array([(time - datetime(1970, 1, 1)).total_seconds() for time in self.times])

    def lines(self, template, unit_m=1.0):
        """A line a reading. The template sees its number n, time t, ms, elapsed seconds s and value v."""
        start = self.times[0]
        return "".join(
            template.format(n=n, t=t, ms=t.microsecond // 1000, s=(t - start).total_seconds(), v=v) + "\n"
            for n, (t, v) in enumerate(zip(self.times, self.levels / unit_m, strict=True), start=1)
        )


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def table(log):
    return "Date Time,Level (m),Temperature (°C)\n" + log.lines("{t},{v:.4f},11.25")


def html_table(log):
    rows = log.lines("<tr><td>{t}</td><td>{v:.4f}</td></tr>")
    return f"<html><body><table>\n<tr><th>Time</th><th>Level (m)</th></tr>\n{rows}</table></body></html>\n"


def solinst_xle(log, kind="L5_LT", size="M10", serial="2100001", parameters=""):
    rows = log.lines(
        '<Log id="{n}">\n <Date>{t:%Y/%m/%d}</Date>\n <Time>{t:%H:%M:%S}</Time>\n <ms>{ms}</ms>\n'
        " <ch1>{v:.4f}</ch1>\n <ch2>11.250</ch2>\n</Log>"
    )
    return f"""<?xml version="1.0" ?>
<Body_xle>
<File_info><Date>2024/07/01</Date><Time>09:00:00</Time></File_info>
<Instrument_info><Instrument_type>{kind}</Instrument_type><Model_number>{size}</Model_number>
<Serial_number>{serial}</Serial_number></Instrument_info>
<Instrument_info_data_header><Location>MW-7</Location><Num_log>{len(log.times)}</Num_log>
</Instrument_info_data_header>
<Ch1_data_header><Identification>LEVEL</Identification><Unit>m</Unit>
<Parameters>{parameters}</Parameters></Ch1_data_header>
<Ch2_data_header><Identification>TEMPERATURE</Identification><Unit>°C</Unit></Ch2_data_header>
<Data>
{rows}</Data>
</Body_xle>
"""


def solinst_lev(log):
    return f"""{DATALOGGER_TOP}DATE       : 07/01/24
[Instrument info]
  Instrument type         =LT_EDGE
  Serial number           =..100-2100001  2..
                          =-0.0E-0000
[Channel 1]
  Identification          =LEVEL
[Channel 2]
  Identification          =LEVEL
[Instrument info from data header]
  Location                =MW-7
[CHANNEL 1 from data header]
  Identification          =LEVEL
  Reference               =0.00    cm
[CHANNEL 2 from data header]
  Identification          =TEMPERATURE
  Unit                    =Deg C
[Data]
{len(log.times)}
{log.lines("{t:%Y/%m/%d %H:%M:%S}.0 {v:11.2f}      11.250", 0.01)}{DATALOGGER_END}"""


def solinst_csv(log, serial="2100001", settings="Offset: 0.000000 m\n"):
    return (
        f"Serial_number:\n{serial}\nProject ID:\nTrial\nLocation:\nMW-7\nLEVEL\nUNIT: m\n{settings}"
        "TEMPERATURE\nUNIT: °C\nDate,Time,ms,LEVEL,TEMPERATURE\n"
    ) + log.lines("{t:%m/%d/%Y},{t:%I:%M:%S %p},{ms},{v:.4f},11.250")


def _diver_header(status, name):
    return f"""{DATALOGGER_TOP}COMP.STATUS: {status}
[Logger settings]
  Instrument type         =TD-Diver=19
  Serial number           =..00-AB123  219.
  Instrument number       =          UTC+1
  Location                =Office
[Series settings]
  Location                =MW-7
  Start date / time       =00:00:20 14/06/24
[Channel 1 from data header]
  Identification          ={name}
  Reference level         =400.000   cm
  Range                   =1750.000  cm
[Channel 2 from data header]
  Identification          =TEMPERATURE
  Reference level         =-20.000   °C

"""


def diver_mon(log, status="Do", name="PRESSURE"):
    rows = log.lines("{t:%Y/%m/%d %H:%M:%S}.0 {v:12.3f}      11.250", 0.01)
    return f"{_diver_header(status, name)}[Data]\n{len(log.times)}\n{rows}{DATALOGGER_END}"


def diver_csv(log):
    rows = log.lines("{t:%Y/%m/%d %H:%M:%S};{v:.3f};11.250", 0.01).replace(".", ",")
    heading = "Date/time;Pressure[cmH2O];Temperature[°C]\n"
    return _diver_header("Do", "PRESSURE") + heading + rows + DATALOGGER_END


def winsitu(log, sensor="Pres(A) 30ft", settings=""):
    return f"""Report Date:,7/21/2024 9:00:00 AM
Application:,WinSitu.exe

Device Properties
Device,Level TROLL 700
Site,MW-7
Device Name,
Serial Number,400123
{settings}
Log Notes:
Date and Time,Note
6/14/2024 7:50:00 PM ,Used Battery: 3% User Note: 2" casing
6/14/2024 7:51:00 PM ,Manual Start Command

Log Data:
Record Count,{len(log.times)}

,,Sensor: {sensor} ,Sensor: {sensor} ,
,Elapsed Time,SN#: 400123 ,SN#: 400123 ,
Date and Time,Seconds     ,Pressure (PSI)   ,Temperature (C)  ,Depth (ft)  ,
""" + log.lines("{t:%m/%d/%Y %I:%M:%S %p} ,{s:12.3f},{v:14.5f},     11.250,    3.000,", PSI_M)


def winsitu_text(log):
    return f"""Report Date: 2024/7/21 AM 09:00:00
Application: WinSitu.exe

Device Properties:
             Device: Level TROLL 700
               Site: MW-7
      Serial Number: 400123

Log Data:
Record Count: {len(log.times)}

                           Elapsed Time     SN#: 400123         SN#: 400123
Date and Time              Seconds          Temperature (C)     Level Depth To Water (ft)
----------------------     ------------     ---------------     -------------------------
""" + log.lines("{t:%Y/%m/%d %p %I:%M:%S}     {s:12.3f}              11.250     {v:25.4f}", FOOT_M)


_VUSITU_TOP = (
    "Location Properties",
    "Location Name = MW-7",
    "Report Properties",
    "Time Offset = -07:00:00",
    "Instrument Properties",
    "Device Model = In-Situ Bluetooth Device",
    "Device SN = 900001",
    "Instrument Properties",
    "Device Model = Level TROLL 400",
    "Device SN = 400123",
)
_VUSITU_HEADINGS = ("Date Time", "Barometric Pressure (mbar) (900001)", "Pressure (psi) (400123)")


def vusitu_csv(log):
    top = "".join(f'"{line}"\n' for line in (*_VUSITU_TOP, "", '","'.join(_VUSITU_HEADINGS)))
    rows = log.lines('"{t:%Y-%m-%d %H:%M:%S}.{ms:03}","1009.5","{v:.5f}"', PSI_M)
    return f'{top}{rows}""\n"Log Notes"\n"2024-06-14 19:50:00","Started"\n'


def vusitu_html(log, headings=_VUSITU_HEADINGS):
    top = "".join(f'<tr><td isi-group-member="x"><span>{line}</span></td></tr>\n' for line in _VUSITU_TOP)
    codes = ("", 'isi-parameter-type="16" isi-unit-type="21"', 'isi-parameter-type="2" isi-unit-type="17"')
    cells = "".join(
        f'<td isi-data-column-header="" {c}>{h}</td>\n' for c, h in zip(codes, headings, strict=True)
    )
    rows = "".join(
        f'<tr isi-data-row="" isi-timestamp="{round((seconds + 7 * 3600) * 65536)}">{line}</tr>\n'
        for seconds, line in zip(
            log.seconds,
            log.lines("<td>{t}</td><td>1009.5</td><td>{v:.5f}</td>", PSI_M).splitlines(),
            strict=True,
        )
    )
    script = "<script>document.write('<td>1</td></tr>')</script>"
    return f'<html>{script}<table id="isi-report">\n{top}<tr>{cells}</tr>\n{rows}</table></html>\n'


def hydrovu_csv(log):
    top = '"Location Properties"\n"Location Name = MW-7"\n"Time shown in UTC"\n""\n'
    return top + '"Date Time","Depth (m)"\n' + log.lines('"{t}.000","{v:.4f}"')


def hoboware_csv(log):
    serials = "(LGR S/N: 20000001, SEN S/N: 20000001)"
    return (
        f'"Plot Title: MW-7"\n"#","Date Time, GMT-07:00","Abs Pres, psi {serials}","Temp, °F {serials}",'
        '"Stopped (LGR S/N: 20000001)"\n'
        + log.lines("{n},{t:%m/%d/%y %I:%M:%S %p},{v:.5f},52.250,", PSI_M)
        + f"0,{log.times[-1] + timedelta(seconds=61):%m/%d/%y %I:%M:%S %p},,,Logged\n"
    )


def hoboconnect(log):
    headings = ["#", "Date-Time (PDT)", "Temperature (°C) ", "Absolute Pressure (kPa) ", "Water Level (m) "]
    rows = [
        [n, t, 11.25, v * 9.80665 + 100, v]
        for n, (t, v) in enumerate(zip(log.times, log.levels, strict=True))
    ]
    return workbook(
        Data=[headings, *rows],
        Events=[["#", "Date-Time (PDT)", "Stopped"], [1, log.times[-1], "Logged"]],
        Details=[
            ["Details"],
            ["", "Product", "MX2001"],
            ["", "Serial Number", "20000001"],
            ["", "Name", "MW-7"],
        ],
    )


def campbell_toa5(log):
    return (
        '"TOA5","MW-7","CR300","1234","Std.10","CPU:well.CR300","4242","Levels"\n'
        '"TIMESTAMP","RECORD","BattV","Lvl_Avg","Lvl","WaterT"\n"TS","RN","Volts","psig","psig","Deg C"\n'
        '"","","Smp","Avg","Smp","Smp"\n'
    ) + log.lines('"{t}",{n},12.9,1{n}.5,{v:.5f},11.25', PSI_M)


def seametrics_csv(log, span="30 psia"):
    return f"""
Advanced Calibration Data
,Pressure,4-Jun-22 14:50:11,0.000004,-0.000244,1.003511

Sensor/File information
Sensor SN, 21000001 ,,Modbus Addr., 2
Sensor Type,PT2X,,Initialized w/fw Rev,"2. 7"
Sensor Name,MW-7,,Uploaded,"Aqua4Plus 2.1"
# Records, {len(log.times)}
,Sensor Range,-40 - +125 degC,{span},
Rec #,Date/Time,Temperature(degC),Pressure(psi)
""" + log.lines("{n},{t.day}-{t:%b-%y %H:%M:%S},11.25,{v:.5f}", PSI_M)


def keller_text(log):
    rows = log.lines("{t.day}/{t:%m/%Y %H:%M:%S}\t\t{v:.6f}\t\t\t11.25\t\t", BAR_M).replace(".", ",")
    return "Date/Time\tP1-P2\tP1\tP2\tT\tTOB1\tTOB2\t\n" + rows + "\t\t\t\t\t\t\t\n"


def keller_json(log):
    body = [
        {"t": f"{t.isoformat()}Z", "v": [v + 1.01, 1.01, v, 11.25]}
        for t, v in zip(log.times, log.levels / BAR_M, strict=True)
    ]
    header = {"MeasurementDefinitionsInBody": [2, 3, 1, 5], "SerialNumber": "500001", "DeviceName": "MW-7"}
    return json.dumps({"Version": 1, "Header": header, "Body": body}, indent=1) + "\n"


def globalwater_csv(log):
    rows = log.lines("{t.month}/{t.day}/{t:%y}, {t:%H:%M:%S}, {v:.4f}, 15.40", FOOT_M)
    return "MW-7,7/1/2024,9:00:00 AM\nDate, Time, Feet, Volts\n" + rows


def usgs_rdb(log):
    return (
        "# Simulated, in the layout of a water-data service\n#\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t1001_72019\t1001_72019_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
    ) + log.lines("USGS\t000000000000001\t{t:%Y-%m-%d %H:%M:%S}\tCDT\t{v:.4f}\tP", FOOT_M)


# By the name of the format that each must be recognised as.
WRITERS = {
    writer.__name__: writer
    for writer in (
        solinst_xle, solinst_lev, solinst_csv, diver_mon, diver_csv, winsitu, vusitu_html, hydrovu_csv,
        vusitu_csv, hoboware_csv, hoboconnect, campbell_toa5, seametrics_csv, keller_json, keller_text,
        globalwater_csv, usgs_rdb, html_table, table,
    )
}  # fmt: skip


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content
