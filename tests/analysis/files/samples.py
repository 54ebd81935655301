"""One record and one spectrum, written as several makers' programs write them."""

import datetime
import io

import nptdms
import numpy as np
import openpyxl

SECONDS = 5.0 * np.arange(120)
CELSIUS = np.round(
    np.interp(
        SECONDS, [0, 90, 250, 320, 400, 420, 595], [1485, 1500, 1500.2, 1515, 1497, 1499, 1490]
    )
    + 0.003 * np.sin(SECONDS),
    4,
)
NM = np.arange(600.0, 701, 10)
PERCENT = np.array([80.25, 81.5, 81.5, 81.5, 82.75, 84, 85.25, 83.1, 79, 79.5, 78.05])


def stamps(form):
    start = datetime.datetime(2025, 3, 14, 23, 55)
    return [f"{start + datetime.timedelta(seconds=s):{form}}" for s in SECONDS]


def rows(*columns, mark=",", header=None):
    """A column may be one value for every row."""
    count = max(len(each) for each in columns if not isinstance(each, str))
    full = [[each] * count if isinstance(each, str) else each for each in columns]
    lines = [mark.join(map(str, row)) for row in zip(*full, strict=True)]
    return "".join(f"{line}\n" for line in ([header] if header else []) + lines)


COUNT = range(1, len(SECONDS) + 1)
IDLE = np.round(np.random.default_rng(0).normal(21, 0.01, len(SECONDS)), 3)


def lvm(x_columns, segments=1, step=5.0, advancing=False):
    text = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
    text += f"X_Columns\t{x_columns}\nDate\t2025/03/14\nTime\t23:55:00\n***End_of_Header***\t\n"
    gap = "\t\t" if x_columns == "Multi" else "\t"
    for part in np.array_split(np.arange(len(SECONDS)), segments):
        x = SECONDS[part] - (0 if advancing else SECONDS[part[0]])
        settings = {
            "Samples": len(part),
            "Date": stamps("%Y/%m/%d")[part[0]],
            "Time": stamps("%H:%M:%S.0000000123456789012")[part[0]],
            "Y_Unit_Label": "Deg C",
            "X_Dimension": "Time",
            "X0": f"{x[0]:.16E}",
            "Delta_X": f"{step:f}",
        }
        text += "\t\nChannels\t2\t\t\n"
        text += "".join(f"{key}\t{value}{gap}{value}\t\n" for key, value in settings.items())
        text += "***End_of_Header***\t\t\t\n"
        if x_columns == "Multi":
            header, columns = "X_Value\tRoom\tX_Value\tCell\tComment", (2 * x, IDLE[part], x)
        else:
            header, columns = "X_Value\tRoom\tCell\tComment", ("" if x_columns == "No" else x, "21")
        text += rows(*columns, CELSIUS[part], mark="\t", header=header)
    return text


def tdms(groups=("Log",), waveform=True):
    stated = {"unit_string": "°C"} | ({"wf_increment": 5.0} if waveform else {})
    times = np.array(stamps("%Y-%m-%dT%H:%M:%S"), "datetime64[us]")
    with nptdms.TdmsWriter(content := io.BytesIO()) as writer:
        for group in groups:
            for part in slice(50), slice(50, None):
                channels = [nptdms.ChannelObject(group, "Cell", CELSIUS[part], stated)]
                channels += [nptdms.ChannelObject(group, "When", times[part])] * (not waveform)
                writer.write_segment(channels)
    return content.getvalue()


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Address", "USB0::1"])
    book.active.append(["Scan Sweep Time (Sec)", "Scan Number", "101 (°C)- Cell"])
    times = map(datetime.datetime.fromisoformat, stamps("%Y-%m-%d %H:%M:%S"))
    for row in zip(times, COUNT, CELSIUS, strict=True):
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


BENCHLINK = """Name:,Data Instr INSTR 3/14/2025 23:55:00
Acquisition Date:,3/14/2025 11:55:00 PM
&Instrument:,34970A,Address:,ASRL1::INSTR,Modules:,1,Slot1:,34901A
Total Channels:,2
Channel,Name,Function,Range,Resolution,AdvSettings,Scale,Gain,Offset,Label,Test,Low,High,HWAlarm
101,,Temp (Type K),None,C,Temp (Type K)#1#0.016#Auto#0.001#C#Internal#0#false,False,1,0,C,Off,0,1,A
102,Cell,Temp (Type B),None,C,Temp (Type B)#1#0.016#Auto#0.001#C#Internal#0,False,1,0,C,Off,0,1,A
Scan  Control:,Start Action:,Immediately,Stop Action:,User Terminated
Scan,Time,101 (C),Alarm 101,102 <Cell> (C),Alarm 102
"""
TOA5 = """"TOA5","bench","CR1000","1","os","prog","1","Fast"
"TIMESTAMP","RECORD","BattV","PTemp_C","Cell"
"TS","RN","arb","unitless","Deg C"
"","","Smp","Avg","Smp"
"""
_KEYSIGHT_STAMPS = stamps("%m/%d/%Y %H:%M:%S:250")
_CLOCK, _DATE = stamps("%H:%M:%S"), stamps("%d.%m.%Y")
RECORDS = {
    "BenchLink": (BENCHLINK + rows(COUNT, _KEYSIGHT_STAMPS, IDLE, "0", CELSIUS, "0")).encode(
        "utf-16"
    ),
    "BenchVue": rows(
        *(stamps("%Y-%m-%d %H:%M:%S.610"), COUNT, CELSIUS),
        mark=";",
        header="Scan Sweep Time (Sec);Scan Number;101 (°C)- Cell",
    ).replace(".", ","),
    "BenchVue workbook": workbook(),
    "TOA5": TOA5 + rows(stamps('"%Y-%m-%d %H:%M:%S"'), COUNT, 12 - SECONDS**2 / 1e6, IDLE, CELSIUS),
    "lvm without x": lvm("No"),
    "lvm with commas": lvm("No").replace(".", ","),
    "lvm with x": lvm("One", step=1.0).replace("\t", ","),
    "lvm with x for each": lvm("Multi"),
    "lvm in segments": lvm("No", 4),
    "lvm with x in segments": lvm("One", 3),
    "lvm with x through segments": lvm("One", 3, advancing=True),
    "TDMS waveform": tdms(),
    "TDMS with times": tdms(waveform=False),
    "HOBO": rows(
        *(COUNT, stamps("%m/%d/%y %I:%M:%S %p"), CELSIUS, ""),
        header='"#","Date Time, GMT+01:00","Temp, °C (LGR S/N: 1)","Coupler Attached"',
    ),
    "R": rows(COUNT, SECONDS, CELSIUS, mark=" ", header='"time" "T (°C)"'),
    "stamps cut to minutes": rows(
        stamps("%d/%m/%Y %H:%M"), SECONDS, CELSIUS, header="Time,Elapsed (s),T (°C)"
    ),
    "time last": rows(COUNT, CELSIUS, SECONDS, header="Scan,T (°C),Time (s)"),
    "unnamed index": rows(range(len(SECONDS)), SECONDS, CELSIUS, header=",t,T [°C]"),
    "counter in any language": rows(COUNT, SECONDS, CELSIUS, header="Numero,t,T [°C]"),
    "date apart": rows(_DATE, COUNT, _CLOCK, CELSIUS, header="Datum,Nr.,Uhrzeit,T (°C)"),
    "clock first": rows(_CLOCK, _DATE, CELSIUS, header="Time,Date,T (°C)"),
    "one name for date and clock": rows(_DATE, _CLOCK, CELSIUS, mark=" ", header="When T(°C)"),
    "stamp and elapsed": rows(_CLOCK, SECONDS / 60, CELSIUS, header="Time,Elapsed (min),T (°C)"),
    "furnace first": rows(SECONDS, CELSIUS + 8, CELSIUS, header="time,Furnace (°C),LP5 (°C)"),
    "a setting in seconds": rows("2", SECONDS, CELSIUS, header="Response time (s),t (s),T (°C)"),
    "a time for each channel": rows(
        3 * SECONDS, IDLE, SECONDS, CELSIUS, header="Time (s),101 (°C),Time (s),102 (°C)"
    ),
    "times after readings": rows(
        CELSIUS, SECONDS, IDLE, 3 * SECONDS, header="101 (°C),Time (s),102 (°C),Time (s)"
    ),
    "three header rows": "t,Cell\ns,°C\nelapsed,as read\n" + rows(SECONDS, CELSIUS),
    "a unit that is not known": "t,Cell,R\ns,C,Ohm\n" + rows(SECONDS, CELSIUS, "100"),
    **{
        page: rows(SECONDS, CELSIUS, header="time_s,温度（℃）").encode(page)
        for page in ("gbk", "shift_jis")
    },
}

_JCAMP = """##TITLE={}
##JCAMP-DX=4.24 $$ a comment
##XUNITS=NANOMETERS
##YUNITS=Transmission (%)
##XFACTOR={}
##YFACTOR={}
##FIRSTX=600
##LASTX=700
##NPOINTS=11
##{}
{}##END=
"""


def jcamp(data, x_factor=1, y_factor=0.01, form="XYDATA=(X++(Y..Y))", title="window"):
    return _JCAMP.format(title, x_factor, y_factor, form, data)


_PAIRS = "XYPOINTS=(XY..XY)"
_CARY_FOOTER = "\n1\n650B\nCollection Time: 3/14/2025 5:14:12 PM\nStart (nm)    700.0\n"
_RAW = (
    "Wave   ;Sample   ;Dark     ;Reference;Transmittance\n[nm]   ;[counts] ;[counts] ;[counts] ;[%]"
)
SPECTRA = {
    "Cary": "A,,\nWavelength (nm),%T,\n" + rows(NM[::-1], PERCENT[::-1], "") + _CARY_FOOTER * 9,
    "Avantes": f"Name: 12U1\0\0\0\0\n{_RAW}\n\n"
    + rows(NM, 9 * PERCENT, "3.5", NM, PERCENT, mark=";"),
    "Ocean": "Number of Pixels in Spectrum: 11\n>>>>>Begin Spectral Data<<<<<\n"
    + rows(NM, PERCENT, mark="\t")
    + ">>>>>End Spectral Data<<<<<\n",
    "JASCO": "XUNITS\tNANOMETERS\nYUNITS\t%T\nMINY\t78.05\nXYDATA\n" + rows(NM, PERCENT, mark="\t"),
    "Thorlabs": "#XAxisUnit;nm_air\n#Length;11\n[Data]\n" + rows(NM, PERCENT, mark=";"),
    "pixels first": rows(range(11), NM, PERCENT, header="Pixel,x,T"),
    "unnamed counter": rows(range(11), NM, PERCENT),
    "wavelength last": rows(PERCENT, "2", NM, header="T(λ),Bandwidth (nm),λ (nm)"),
    "pairs": jcamp(rows(NM * 10, PERCENT * 100, mark=", "), 0.1, form=_PAIRS),
    "pairs with commas": jcamp(rows(NM, PERCENT, mark=", ").replace(".", ","), 1, 1, _PAIRS),
    "AFFN": jcamp("600 8.025E+3 8150 8150 8150 8275 8400\n660 8525 8310 7900 7950 7805\n"),
    "PAC": jcamp("600+8025+8150+8150+8150+8275+8400\n660+8525+8310+7900+7950+7805\n"),
    "SQZ": jcamp("6000H025H150UH275H400\n6600H525H310G900G950G805\n", 0.1),
    "DIFDUP": jcamp("600H025J25%TJ25U\n660H525k15m10N0j45\n700G805\n"),
}
