import datetime
import warnings

import numpy as np
import openpyxl
import pytest

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.tables.decoding import LARGEST_FILE_BYTES
from radtherm.analysis.files.tables.reader import read_table

BUDGET = """component,quantity,value
Trap,signal,{}
Distance,signal,0.06
Noise,signal,{}
Gain,signal,1
"""


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, written_in="utf-8", **options):
        (tmp_path / "table.txt").write_bytes(text.encode(written_in))
        return read_table(tmp_path / "table.txt", **options)

    return write_and_read


def test_any_dialect_gives_back_the_numbers(read):
    for seed in range(250):
        random = np.random.default_rng(seed)
        shape = random.integers(3, 40), random.integers(2, 6)
        numbers = random.normal(0, 1, shape) * 10.0 ** random.integers(-12, 5, shape[1])
        separator = str(random.choice([",", ";", "\t", " ", "   ", ", "]))
        decimal = "." if "," in separator else str(random.choice([".", ","]))
        rows = [[repr(x).replace(".", decimal) for x in row] for row in numbers.tolist()]
        named = random.random() < 0.7
        header = [[f"c{n}" for n in range(shape[1])]] * named
        lines = [separator.join(row) for row in header + rows]
        lines.insert(random.integers(len(lines)), "")
        preamble = ["Calibration of radiometer 2 in May", f"gain{separator}9", ""] * (seed % 2)
        preamble = preamble if named else preamble[:1]
        ending = str(random.choice(["\n", "\r\n", "\r"]))
        encoding = str(random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]))
        table = read(ending.join(preamble + lines), encoding)
        assert table.has_header == named, seed
        assert np.array_equal(
            np.transpose([table.numbers(n + 1) for n in range(table.width)]), numbers
        )


def test_arbitrary_text_gives_a_table_or_a_message(read):
    pieces = [
        *[
            "1",
            "2.5",
            "3,5",
            "-4e3",
            ",",
            ",",
            ";",
            '"',
            "#",
            "%",
            "x",
            "nm",
            "(K)",
            "12:30:00",
            "1/2/24",
            "/missing=1",
            "\x00",
        ],
        " ",
        "\t",
    ]
    outcomes = set()
    for seed in range(500):
        random = np.random.default_rng(seed)
        lines = ["".join(random.choice(pieces, random.integers(8))) for _ in range(seed % 9)]
        try:
            with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
                table = read("\n".join(lines))
                outcomes.add("table")
                assert len(table.times().seconds) == len(table.numbers(table.width))
        except InputError:
            outcomes.add("message")
    assert outcomes == {"table", "message"}


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850", "utf-8"])
def test_units_survive_legacy_code_pages(read, encoding):
    table = read("Line (µm);Temp [°C]\n0,65;1084,62\n0,9;20\n", encoding)
    assert table.wavelength_nm("line") == pytest.approx([650, 900])
    assert table.temperature_K("TEMP") == pytest.approx([1357.77, 293.15])


@pytest.mark.parametrize(
    "header",
    [
        "w (Å),I (nA)",
        "w / angstrom,I / nA",
        "W_A,I_NA",
        "w,I\nÅ,nA",
        "# w [Å],I in nA",
        "w (Å),I (nA)\nScan 1",
    ],
)
def test_ways_to_state_a_unit(read, header):
    table = read(f"{header}\n6500,2.5\n6510,3.5\n")
    assert table.wavelength_nm(1) == pytest.approx([650, 651])
    assert table.signal("i") * 1e9 == pytest.approx([2.5, 3.5])


def test_spaces_as_separators_keep_names_whole(read):
    table = read("Wavelength (um) Signal (mA)\n0.65 1\n0.66 2\n")
    assert table.headers == ("Wavelength (um)", "Signal (mA)")
    for header in ("Air wavelength (um) Net signal (mA)", "Wavelength um Signal mA"):
        assert read(f"{header}\n0.65 1\n0.66 2\n").signal(2).tolist() == [0.001, 0.002]
    assert read("Trap detector   0.05\nAperture area   0.1\n").text(1) == [
        "Trap detector",
        "Aperture area",
    ]


def test_spectrometer_export_with_settings_and_blank_cells(read):
    settings = "".join(f"setting {n};{n},5\n" for n in range(90))
    rows = "0;   ;28,0000;\n1;544,85;-1,5000;\n2;544,93;3,0000;\n" * 20
    table = read(f"{settings}Pixel;Wavelength;Dark Subtracted #1;\n{rows}")
    table = table.complete("wavelength", warn=False)
    assert table.numbers("dark subtracted #1")[:2].tolist() == [-1.5, 3]
    assert table.where(0).endswith("table.txt, line 93")


def test_seabass_header_block(read):
    block = "/begin_header\n/missing=-999\n!\n/fields=wavelength,B1,B2\n"
    block += "/units=um,none,none\n/end_header\n"
    table = read(block + " 0.38  0.5  -999.0\n 0.39  0.6  0.1\n")
    assert table.wavelength_nm("wavelength") == pytest.approx([380, 390])
    assert np.isnan(table.numbers("B2", allow_blank=True)).tolist() == [True, False]


def test_perkin_elmer_export(read):
    table = read(
        "PE UV  SPECTRUM\n-1\n3350/2 860.8/2\n#GR\nnm\n%T\n1.0\n#DATA\n900.0\t89.9\n899.0\t89.8\n"
    )
    assert (table.unit(1), table.unit(2), table.numbers(2).tolist()) == ("nm", "%T", [89.9, 89.8])


def test_repeated_headers_and_comments_are_skipped(read):
    assert read("t,y\n1,2\n# paused\nt,y\n3,4\nEnd of data\n").numbers("y").tolist() == [2, 4]


def test_a_total_is_not_a_row(read):
    with pytest.warns(AnalysisWarning, match="line 6: taken for a footer"):
        assert len(read(BUDGET.format(1, 2) + "Total,,4.06\n")) == 4


def test_thousands_marks(read):
    assert read('a,b\n"1,357.8",1\n"2,747.8",2\n').numbers(1).tolist() == [1357.8, 2747.8]
    assert read("a;b\n1.357,8;1\n2 747,8;2\n").numbers(1).tolist() == [1357.8, 2747.8]
    assert read("a\tb\n1,357\t1\n2,747\t2\n", decimal="comma").numbers(1).tolist() == [1.357, 2.747]


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("a\tb\n1,357\t1\n2,747\t2\n", 1, "line 2: in '1,357'.*--decimal"),
        ("a;b\n1.357;0,5\n2.747;0,25\n", 1, "line 2: in '1.357'.*--decimal"),
        ("a;b\n1,5;1\n2.5;1\n3,5;1\n", 1, "line 3: '2.5'.*decimal mark"),
        ("a,b\n650,5,0,25\n651,5,0,75\n", 1, "line 2: 4 cells under 2 names"),
        ("a,b\n1.5,2\n2.5,3,5\n3.5,4\n", 2, "line 3: 3 cells"),
        ("1 2 3\n4 6\n7 8 9\n1 2 3\n", 2, "line 2: 2 cells"),
        ("a,b\n1.5,2\n2.5,1e999\n", 2, "line 3"),
        ("1.5x,2\n2.5,3\n3.5,4\n", 1, "line 1: '1.5x'"),
        ("a,b\n#DIV/0!,2\n2.5,3\n3.5,4\n", 1, "line 2: '#DIV/0!'"),
        ("a,b\n,2\n2.5,3\n3.5,4\n", 1, "line 2: a has no value"),
        ("a,b\n1,2\n2.5,3\ninf,4\n", 1, "line 4: 'inf'"),
        (BUDGET.format("", 1), 3, "line 2: value has no value"),
        (BUDGET.format("n/a", 1), 3, "line 2: value has no value"),
        (BUDGET.format("small", 1), 3, "line 2: 'small'"),
        (BUDGET.format(1, "5 %"), 3, "line 4: '5 %'"),
        ("a,b\n1,2\n", "c", "no column 'c'; it has 1 'a', 2 'b'"),
        ("a,b\n1,2\n", 0, "no column 0"),
        ("T (K),T (C)\n1,2\n", "t", "give a number"),
        ("", 1, "empty"),
        ("a,b\n", 1, "no table"),
        ("1,2\n\0\1\2,3\n", 1, "not a text table"),
    ],
)
def test_what_is_unclear_is_named(read, text, column, message):
    with pytest.raises(InputError, match=message):
        read(text).numbers(column)


def test_absurd_quantities(read):
    table = read("w,T (C),S\n0.65,-300,1e-9\n0.66,20,-1e-9\n")
    with pytest.raises(InputError, match="--wavelength-unit"):
        table.wavelength_nm(1)
    with pytest.raises(InputError, match="line 2: a temperature"):
        table.temperature_K(2)
    with pytest.raises(InputError, match="line 3: a signal"):
        table.signal(3)
    with pytest.raises(InputError, match="not a known unit of wavelength"):
        table.wavelength_nm(2)


def test_large_and_missing_files_are_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(LARGEST_FILE_BYTES + 1)
    with pytest.raises(InputError, match="100 MB"):
        read_table(tmp_path / "large.csv")
    with pytest.raises(InputError, match="cannot be read"):
        read_table(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (["23:59:58", "23:59:59.5", "00:00:01"], [0, 1.5, 3]),
        (["11:59:59 PM", "12:00:00 AM", "1:00:00 AM"], [0, 1, 3601]),
        (["2024-10-27T02:59:59+02:00", "2024-10-27T02:00:01+01:00"], [0, 2]),
        (["01/02/2024 23:59:59", "02/02/2024 00:00:01"], [0, 2]),
        (["01/02/2024 23:59:59", "01/03/2024 00:00:01"], [0, 2]),
        (["13.02.2024;10:00:00", "14.02.2024;10:00:00"], [0, 86_400]),
        (["5 Mar 2024 10:00:00", "6 Mar 2024 10:00:01"], [0, 86_401]),
        (["59:58.5", "59:59.5"], [0, 1]),
    ],
)
def test_times(read, stamps, seconds):
    assert read("".join(f"{stamp};1.5\n" for stamp in stamps)).times().seconds.tolist() == seconds


def test_ambiguous_times_need_an_option(read):
    dated = read("01/02/2024 10:00:00,1.5\n02/02/2024 10:00:00,1.5\n")
    with pytest.raises(InputError, match="--date-order"):
        dated.times()
    assert dated.times(date_order="mdy").seconds[1] == 31 * 86_400
    assert dated.times(date_order="dmy").origin == datetime.datetime(2024, 2, 1, 10)
    short = read("10:01,1.5\n10:02,1.5\n")
    with pytest.raises(InputError, match="--time-unit"):
        short.times()
    assert [short.times(unit=unit).seconds[1] for unit in ("h", "min")] == [60, 1]


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Data")
    start = datetime.datetime(2024, 3, 5, 23, 59, 59)
    for row in (["A title"], [], [None, "Time", "T (°C)"]):
        sheet.append(row)
    for n in range(3):
        sheet.append([None, start + datetime.timedelta(seconds=n), 1084.62 + n])
    book.save(path)
    table = read_table(path)
    assert (table.times().seconds.tolist(), table.lines) == ([0, 1, 2], (4, 5, 6))
    assert table.temperature_K(2)[0] == pytest.approx(1357.77)

    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="--sheet: Data, Data Copy"):
        read_table(path)
    assert len(read_table(path, sheet="data")) == len(read_table(path, sheet=3)) == 3
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="not a readable"):
        read_table(path)
