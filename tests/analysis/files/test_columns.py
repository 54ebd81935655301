import numpy as np
import pytest

from radtherm.analysis import (
    AnalysisWarning,
    InputError,
    read_curve,
    read_linearity,
    read_points,
    read_record,
    read_sdwt_scans,
    read_size_of_source,
    read_table,
)

from .samples import CELSIUS, COUNT, NM, PERCENT, SECONDS, rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows(COUNT, CELSIUS, header="Scan,T"), "no column holds the time.*--interval"),
        (rows(COUNT, CELSIUS, header="Reading #,T"), "--interval"),
        (rows(range(120), CELSIUS, header=",T"), "--interval"),
        (rows(CELSIUS), "--interval"),
        (rows(COUNT, CELSIUS, header="Messpunkt,T"), "--interval"),
        (rows(*[SECONDS] * 5, CELSIUS, header="t (s)," * 5 + "T"), "--time-column"),
        (rows(SECONDS, CELSIUS, CELSIUS + 300, header="t (s),raw,B"), "column 2 'raw', 3 'B'"),
        (rows(COUNT, SECONDS, CELSIUS, CELSIUS + 0.1, header="No.,t (s),A,B"), "3 'A', 4 'B'"),
        (rows(SECONDS, 2 * SECONDS, CELSIUS, header="t1 (s),t2 (s),T"), "--time-column.*1 't1"),
        (rows(SECONDS, [101, 102] * 60, CELSIUS, header="Time,Channel,T"), "several channels"),
        (rows(45_730 + SECONDS / 86_400, CELSIUS, header="Time (Sec),T"), "--time-unit"),
        (rows(1.7e12 + 1e3 * SECONDS, CELSIUS, header="Time,T"), "--time-unit ms"),
    ],
    ids=lambda each: each[:24],
)
def test_a_record_that_leaves_a_choice_is_refused(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_record(save(text))


def test_after_the_time_the_second_column_is_the_default_and_the_others_are_named(save):
    with pytest.warns(AnalysisWarning, match="column 2 is read.*can choose 3 'B'"):
        record = read_record(save(rows(SECONDS, CELSIUS, CELSIUS + 300, header="t (s),A,B")))
    np.testing.assert_allclose(record.values, CELSIUS)


def test_columns_without_names_are_told_by_their_contents(save):
    uneven = SECONDS + 2 * np.sin(SECONDS)
    for columns, seconds in (
        ((COUNT, SECONDS, CELSIUS), SECONDS),
        ((CELSIUS, SECONDS), SECONDS),
        ((COUNT, uneven, CELSIUS), uneven),
        ((uneven, CELSIUS, CELSIUS * 1e-9), uneven),
    ):
        record = read_record(save(rows(*columns)))
        assert (record.time_s.tolist(), record.values.tolist()) == ([*seconds], [*CELSIUS])
    with pytest.warns(AnalysisWarning, match="taken as seconds"):
        assert read_record(save(rows(COUNT, CELSIUS))).time_s[-1] == 120


@pytest.mark.parametrize("header", [None, "T (°C)", "Cell temperature", "gain,9\nT, °C"])
@pytest.mark.parametrize("spell", [str, "{:.4f}".format, "{:.4f}1".format, "{:.8E}".format])
@pytest.mark.parametrize("mark", ".,")
def test_readings_alone_take_an_interval(save, header, spell, mark):
    cells = [spell(value).replace(".", mark) for value in CELSIUS]
    record = read_record(save(rows(cells, header=header)), interval_s=5)
    assert record.time_s.tolist() == SECONDS.tolist()
    assert record.values == pytest.approx(CELSIUS, abs=2e-5)


def test_a_missing_reading_keeps_its_interval(save):
    with pytest.warns(AnalysisWarning, match="line 2: skipped"):
        assert read_record(save("1.5\nNaN\n2.5\n"), interval_s=2).time_s.tolist() == [0, 4]
    counted = save("Scan,T\n7,1.5\n8,2.5\n9,1.5\n12,3.5\n")
    assert read_record(counted, interval_s=2).time_s.tolist() == [0, 2, 4, 10]
    with pytest.warns(AnalysisWarning, match="near line 4"):
        read_record(save("1.5\n2.5\n\n1.5\n"), interval_s=2)


@pytest.mark.parametrize("lengths", [(11, 11), (3, 11), (11, 3)])
def test_each_scan_has_its_own_wavelengths_and_uncertainty(save, lengths):
    scans = [
        [f"{nm + shift},{value + shift},{u}," for nm, value in zip(NM, PERCENT, strict=True)][
            :count
        ]
        + [",,,"] * (11 - count)
        for shift, u, count in zip((0, 5), (0.1, 0.2), lengths, strict=True)
    ]
    path = save(rows(*scans, mark="", header="A,,,B,,,\n" + "Wavelength (nm),%T,u abs," * 2))
    first, second = read_curve(path, column=2), read_curve(path, column="B")
    assert (first.at(610), first.u[0], second.at(615), second.u[0]) == (81.5, 0.1, 86.5, 0.2)
    assert read_curve(path, wavelength_column=4).at(615) == 86.5
    with pytest.raises(InputError, match=r"column 2 'A \[%T\]', 5 'B"):
        read_curve(path)


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        (rows(NM, PERCENT, NM + 250, PERCENT), 4, "--wavelength-column; it may be column 1, 3"),
        (rows(NM, NM + 0.18, PERCENT, header="λ air (nm),λ vac (nm),T"), None, "1 'λ air"),
        (rows(range(1, 12), PERCENT, header="Pixel,Counts"), None, "--wavelength-column"),
        (rows(NM, PERCENT, NM, PERCENT, header="nm,T,nm,T"), 3, "holds the wavelengths"),
    ],
    ids=["unnamed", "two media", "pixels", "an axis"],
)
def test_wavelengths_that_leave_a_choice_are_refused(save, text, column, cause):
    with pytest.raises(InputError, match=cause):
        read_curve(save(text), column=column)


def test_two_blackbodies_must_share_their_wavelengths(save):
    def scans(shift):
        text = rows(NM, PERCENT, NM + shift, 9 * PERCENT, header="nm,cold,nm,hot")
        return read_sdwt_scans(save(text), with_responsivity=False)

    assert scans(0).hot == pytest.approx(9 * PERCENT)
    with pytest.raises(InputError, match="line 2: columns 1 and 3 have different wavelengths"):
        scans(1)


def test_no_reader_takes_a_counter_for_a_quantity(save):
    points = read_points(save("No.,name,a,b\n1,Cu,1357.8,2e-10\n2,Pt-C,2011.4,5e-8\n"))
    assert [(point.name, point.temperature_K) for point in points] == [
        ("Cu", 1357.8),
        ("Pt-C", 2011.4),
    ]
    sse = read_size_of_source(save("Index,d,sse\n1,3,0\n2,10,1e-4\n3,30,2e-4\n"))
    assert list(sse.diameter_mm) == [3, 10, 30]
    additions = read_linearity(save("Step,a,b,ab\n1,5,5,9.99\n2,10,10,20\n"))
    assert additions.nonlinearity == pytest.approx([1e-3, 0])


@pytest.mark.parametrize(
    ("text", "count", "warning"),
    [
        ("name,u\nTrap,1\n% drift,2\nGain,3\n", 3, "line 3: read as data"),
        ("name,u\n% drift,2\nTrap,1\n%T,3\n", 3, "line 2: read as data"),
        ("% notes\nname,u\nTrap,1\n% drift,2\nGain,3\n", 2, "line 4: skipped as a comment"),
        ("name,u\nTrap,1\n// drift,2\nGain,3\n", 2, "line 3: skipped as a comment"),
        ("name,u\n# drift,2\nTrap,1\nGain,3\n", 2, "line 2: skipped as a comment"),
        ("name,u\nTrap,1\nGain,3\n! drift,2\n", 2, "line 4: taken for a footer"),
        ("x,y\n1,2\n#3,4\n5,6\n", 2, "line 3: skipped as a comment"),
        ("x,y\n# 1,2\n3,4\n5,6\n", 2, "line 2: skipped"),
        ("1,2\n3,4\nx,y\n5,6\n7,8\n", 2, "line 1: skipped, as it lies above.*2 such"),
        ("1,2\n3,4\nname,a,b\n" + "x,6,7\n" * 9, 9, "line 1: skipped, as it lies above"),
        ("x;y\n1;2\n3;4;5\n6;7\n8;9\n", 4, "line 3: numbers beyond column 2"),
    ],
)
def test_nothing_that_reads_as_data_is_dropped_silently(save, text, count, warning):
    with pytest.warns(AnalysisWarning, match=warning):
        assert len(read_table(save(text))) == count


@pytest.mark.parametrize("row", ["-,-,-", "–,–,–", "n/a,n/a,n/a", "-,K,-", "---,---,---"])
def test_a_row_without_units_is_no_point(save, row):
    points = read_points(save(f"name,T,signal\n{row}\nCu,1357.8,2e-10\n# of 2,2011.4,5e-8\n"))
    assert [point.name for point in points] == ["Cu", "# of 2"]


def test_a_smooth_signal_is_no_second_axis(save):
    for header in ("nm,a,b,R", None):
        path = save(rows(NM, NM / 100, NM**2 / 600, NM / 700, header=header))
        assert read_sdwt_scans(path).hot == pytest.approx(NM**2 / 600)
    path = save(rows(NM, NM / 100, NM**2 / 600, PERCENT, header="nm,a,b,R"))
    assert read_curve(path, column=4).at(600) == PERCENT[0]


@pytest.mark.parametrize(
    "text",
    [
        "T\n#DIV/0!\n1.5\n2.5\n",
        "T (K)\nabout 1.5\n1.5\n2.5\n",
        "T,\n1.5x,\n1.5,\n2.5,\n",
        "x (nm),y\nca 6,0.5\n7,0.5\n8,0.5\n",
    ],
)
def test_a_spoilt_first_row_is_no_header(save, text):
    with pytest.raises(InputError, match=r"line 2: .* is not a number"):
        read_table(save(text)).numbers(1)


def test_scans_one_below_another_are_joined_only_if_they_do_not_overlap(save):
    def stacked(shift):
        return save(rows(NM, PERCENT, header="nm,T") + rows(NM + shift, PERCENT, header="nm,T"))

    assert [len(read_curve(stacked(shift)).values) for shift in (0, 110, -110)] == [11, 22, 22]
    with pytest.raises(InputError, match="line 14: another scan"):
        read_curve(stacked(5))
