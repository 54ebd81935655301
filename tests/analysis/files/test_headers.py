"""What a header or a column of units says is followed, or the file is refused."""

import datetime

import numpy as np
import pytest

from radtherm.analysis import AnalysisWarning, InputError, read_band, read_record, read_table
from radtherm.cli import main

from .samples import CELSIUS, SECONDS, rows, stamps

NM = np.arange(630, 670.1, 0.5)
SHAPE = 1e-10 * np.exp(-(((NM - 650) / 6) ** 2))
KELVIN = np.round(CELSIUS + 273.15, 4)


def band(name="R", wavelength="nm"):
    return rows(NM, SHAPE, mark=";", header=f"{wavelength};{name}")


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("R (A m2 sr/W)", 1),
        ("R (A cm2 sr/W)", 1e-4),
        ("R (A/(W/(mm2 sr)))", 1e-6),
        ("R [A/(W cm-2 sr-1)] at 20 °C", 1e-4),
        ("R (A·cm²·sr/W)", 1e-4),
        ("R / nA W⁻¹ cm² sr", 1e-13),
        ("R in µA/(mW/cm^2/sr)", 1e-7),
        ("R (A/W/cm2/sr)", 1e-4),
        ("R (A/Wcm-2sr-1)", 1e-4),
        ("R (mV/W*m**2*sr)", 1e-3),
        ("R_nA_cm2_sr_per_W", 1e-13),
        ("Detector A (1e-9 A m2 sr/W)", 1e-9),
        ("R (10⁻³ A m² sr W⁻¹)", 1e-3),
        ("Channel A", 1),
    ],
)
def test_a_radiance_responsivity_is_converted(save, name, factor):
    peak = read_band(save(band(name))).responsivity.max()
    assert peak / 1e-10 / factor == pytest.approx(1)


@pytest.mark.parametrize(
    "name",
    [
        *("R (A/W)", "R (A cm2/W)", "R (A/(W m-2 sr-1 nm-1))", "R (W/(A m2 sr))", "R (a.u.)"),
        *("R (A ft2 sr/W)", "R A/W", "R x1e3 (A m2 sr/W)", "R (MA m2 sr/W)", "R (A m2 sr/W) /um2"),
    ],
)
def test_another_unit_is_no_absolute_curve(save, capsys, name):
    path = str(save(band(name)))
    assert main(["temperature", "--responsivity", path, "--signal", "1e-9"]) == 2
    assert name in capsys.readouterr().err
    assert read_band(path).mean_nm == pytest.approx(650)


@pytest.mark.parametrize("name", ["Vacuum wavelength (nm)", "lambda_vac", "λ (nm, vac.)"])
def test_the_header_names_the_medium(save, name):
    path = save(band(wavelength=name))
    with pytest.warns(AnalysisWarning, match="in vacuum, as"):
        assert read_band(path).mean_air_index == pytest.approx(1, abs=1e-12)
    assert read_band(path, medium=1.0).mean_air_index == pytest.approx(1, abs=1e-12)
    with pytest.warns(AnalysisWarning, match="in air, but"):
        read_band(path, medium=1.00027)
    with pytest.warns(AnalysisWarning, match="in vacuum, but"):
        read_band(save(band(wavelength="Wavelength in air (nm)")), medium=1.0)


def test_other_commands_follow_the_medium_too(save, capsys):
    nm = np.arange(600, 1001.0, 10)
    cold, hot = (1e20 / nm**5 / np.expm1(1.438776877e7 / nm / k) for k in (1400, 2700))
    found = []
    for name, flags in ("lambda_vac", []), ("lambda", ["--vacuum"]):
        path = save(rows(nm, cold, hot, "1", header=f"{name},cold,hot,R"))
        assert main(["sdwt", str(path), *flags]) == 0
        found.append(capsys.readouterr().out.split("Read ")[0])
    assert found[0] == found[1]


@pytest.mark.parametrize(
    ("names", "other"),
    [
        ("T raw (K),T corrected (K)", KELVIN + 1.2),
        ("T (raw),T (corrected)", KELVIN + 1.2),
        ("T raw (K),T corrected (°C)", CELSIUS + 0.01),
        ("Min (K),Max (K)", KELVIN + 0.4),
        ("T_min,T_max", KELVIN + 0.4),
        ("A max (K),B mean (K)", KELVIN + 0.4),
    ],
)
def test_columns_that_track_but_differ_are_two_choices(save, names, other):
    with pytest.raises(InputError, match=r"--column; it may be column 2 .*, 3 "):
        read_record(save(rows(SECONDS, KELVIN, other.round(4), header=f"t (s),{names}")))


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        ("T (K),T (°F)", (KELVIN, np.round(CELSIUS * 1.8 + 32, 2))),
        ("a,b", (KELVIN, CELSIUS)),
        ("I (pA),I (nA)", (KELVIN, np.round(KELVIN / 1e3, 5))),
        ("Min (K),Max (K),Average (K)", (KELVIN - 0.2, KELVIN + 0.2, KELVIN)),
        ("T_max,T_avg,T_min", (KELVIN + 0.2, KELVIN, KELVIN - 0.2)),
    ],
)
def test_one_reading_in_several_columns_is_no_choice(save, names, columns):
    record = read_record(save(rows(SECONDS, *columns, header=f"t (s),{names}")))
    assert record.values.tolist() == KELVIN.tolist()


@pytest.mark.parametrize(
    ("name", "unit_s"),
    [
        *((name, 1e-3) for name in ("millis", "millis()", "elapsedMillis", "ms since start")),
        *(("micros", 1e-6), ("t (µs)", 1e-6), ("Minutes elapsed", 60), ("run-hrs", 3600)),
        ("Time of day", 1),
    ],
)
def test_a_times_name_gives_its_unit(save, name, unit_s):
    record = read_record(save(rows(SECONDS / unit_s, CELSIUS, header=f"{name},temp_C")))
    assert record.time_s == pytest.approx(SECONDS)


def test_a_column_of_units_is_applied_or_refused(save):
    high = CELSIUS > 1500
    values = np.where(high, CELSIUS / 1e3, CELSIUS)

    def file(upper, name="I"):
        return save(rows(SECONDS, values, np.where(high, upper, "pA"), header=f"t,{name},Unit"))

    record = read_record(file("nA"))
    assert (record.values * 1e12, record.unit) == (pytest.approx(CELSIUS), "A")
    assert read_table(file("nA")).signal(2) * 1e12 == pytest.approx(CELSIUS)
    for spoilt in ("mV",), ("Ohm",), ("nA", "I (pA)"), ("pA", "I (nA)"):
        with pytest.raises(InputError, match="'Unit'"):
            read_record(file(*spoilt))
    assert read_table(save("I,Unit\n2,nA\n3,nA\n")).signal(1) * 1e9 == pytest.approx([2, 3])


def test_a_time_may_have_a_column_for_each_part(save):
    text = rows(stamps("%Y,%m,%d,%H,%M,%S"), CELSIUS, header="Year,Month,Day,Hour,Minute,Second,T")
    record = read_record(save(text))
    assert (record.time_s.tolist(), record.values.tolist()) == ([*SECONDS], [*CELSIUS])
    assert record.origin == datetime.datetime(2025, 3, 14, 23, 55)
    text = rows(stamps("%H,%M,%S"), CELSIUS, header="hh,mm,ss,T")
    assert read_record(save(text)).time_s.tolist() == [*SECONDS]
    text = rows(SECONDS / 3600, SECONDS / 60, SECONDS, CELSIUS, header="Hours,Minutes,Seconds,T")
    assert read_record(save(text)).time_s == pytest.approx(SECONDS)
