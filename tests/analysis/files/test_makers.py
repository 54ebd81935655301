import numpy as np
import pytest

from radtherm.analysis import AnalysisWarning, InputError, read_curve, read_record, read_table
from radtherm.analysis.files.tables.units import conversion

from .samples import CELSIUS, NM, PERCENT, RECORDS, SECONDS, SPECTRA, jcamp, lvm, rows, tdms


@pytest.mark.parametrize("name", RECORDS)
def test_every_loggers_file_gives_the_record(save, name):
    record = read_record(save(RECORDS[name]))
    assert record.time_s == pytest.approx(SECONDS, abs=1e-4)
    assert record.values.tolist() == CELSIUS.tolist()
    assert conversion(record.unit, "temperature") == (1, 273.15)


@pytest.mark.filterwarnings("ignore:.*taken for a footer")
@pytest.mark.parametrize("name", SPECTRA)
def test_every_spectrometers_file_gives_the_curve(save, name):
    curve = read_curve(save(SPECTRA[name]))
    assert curve.wavelength_nm == pytest.approx(NM, abs=1e-9)
    assert curve.values == pytest.approx(PERCENT, abs=1e-9)


def test_the_example_of_the_jcamp_standard(save):
    """McDonald and Wilks, table VI, which gives the same values plain and compressed."""
    text = "##TITLE=\n##YFACTOR=0.1\n##FIRSTX=4\n##LASTX=56\n##NPOINTS=53\n##XYDATA=(X++(Y..Y))\n"
    table = read_table(save(text + "4@VKT%TLkj%J%KLJ%njKjL%kL%jJULJ%kLK1%lLMNPNPRLJ0QTOJ1P\n56A28"))
    assert table.numbers(1).tolist() == list(range(4, 57))
    assert table.numbers(2)[[0, 3, 4, 5, 7, 8, -1]].tolist() == [0, 0, 0.2, 0.4, 0.4, 0.7, 12.8]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("DIFDUP", "k15", "k16", "line 13: the first value is not"),
        ("DIFDUP", "J25U", "J25s99999999", "line 11: more points"),
        ("AFFN", "660 ", "690 ", "line 12: x = 690"),
        ("AFFN", " 7805", "", "10 points, but ##NPOINTS is 11"),
        ("AFFN", "##FIRSTX=600", "", "##FIRSTX"),
        ("AFFN", "NPOINTS=11", "NPOINTS=1e9", "limit"),
        ("pairs", "YFACTOR=0.01", "YFACTOR=0", "##YFACTOR"),
        ("pairs", "6100.0, ", "", "line 12: 1 numbers"),
        ("pairs", "6100.0,", "x,", "line 12: 'x'"),
        ("pairs", "(XY..XY)", "(XYW..XYW)", "not read"),
    ],
)
def test_a_damaged_jcamp_file_is_refused(save, name, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_table(save(SPECTRA[name].replace(old, new)))


def test_jcamp_blocks_are_never_merged(save):
    def linked(second):
        other = jcamp("600GUGUGUGT\n", y_factor=1, title=second)
        return save(f"##TITLE=all\n##BLOCKS=2\n{other}{SPECTRA['AFFN']}##END=\n")

    with pytest.warns(AnalysisWarning, match="block 'window'.*1 'Dark spectrum'"):
        assert read_curve(linked("Dark spectrum")).at(600) == 80.25
    with pytest.raises(InputError, match="--sheet: 1 'filter', 2 'window'"):
        read_curve(linked("filter"))
    assert [read_curve(linked("filter"), sheet=each).at(600) for each in (1, "Window")] == [
        7,
        80.25,
    ]


def test_wavenumbers_become_wavelengths_in_air(save):
    curve = read_curve(save(rows([1e7 / 633, 1e4], [1, 2], header="Wavenumber (cm-1),T")))
    assert curve.wavelength_nm[0] == pytest.approx(633 / 1.0002714, abs=1e-4)
    with pytest.raises(InputError, match="--wavelength-column"):
        read_curve(save(rows([2000, 1000], [1, 2], header="Wavenumber,T")))


def test_lvm_rows_that_no_header_times_are_named(save):
    with pytest.warns(AnalysisWarning, match="only the first 1 rows"):
        read_record(save(lvm("No").replace("Samples\t120\t120", "Samples\t1\t1")))
    with pytest.raises(InputError, match="channels are not those of the first"):
        read_record(save(lvm("No", 2).replace("Cell", "Other", 1)))


def test_tdms_groups_and_damage(save):
    with pytest.raises(InputError, match="--sheet: 1 'Monday', 2 'Tuesday'"):
        read_record(path := save(tdms(("Monday", "Tuesday"))))
    assert len(read_record(path, sheet="tuesday").values) == len(CELSIUS)
    with pytest.warns(AnalysisWarning, match="cut short"):
        assert read_record(save(tdms()[:-16])).values.tolist() == CELSIUS[:-2].tolist()


def test_overloads_are_no_readings(save):
    cells = ["+9.90000000E+37", *CELSIUS[1:-1], "OVLD"]
    with pytest.warns(AnalysisWarning, match="line 1: skipped.*2 such rows"):
        assert np.array_equal(read_record(save(rows(SECONDS, cells))).values, CELSIUS[1:-1])


def test_a_unit_in_an_unknown_code_page_is_doubted(save):
    with pytest.warns(AnalysisWarning, match="--encoding"):
        read_record(save(rows(SECONDS, CELSIUS, header="t (s),T (град)"), "cp1251"))


def test_nul_inside_a_number_does_not_join_its_halves(save):
    with pytest.raises(InputError, match="line 3"):
        read_table(save("t,T\n0,1485.1\n5,14\0\0\x0085.3\n10,1485.5\n")).numbers(2)
