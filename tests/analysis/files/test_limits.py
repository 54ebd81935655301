import tracemalloc

import numpy as np
import openpyxl
import pytest

from radtherm.analysis import InputError, read_corrections, read_record, read_table
from radtherm.analysis.files.tables.grid import MOST_COLUMNS, MOST_ROWS
from radtherm.analysis.files.toml_document import DEEPEST_NESTING, read_toml
from radtherm.profiles import load_profile


def test_rows_and_columns_have_limits(save, tmp_path):
    with pytest.raises(InputError, match=r"file\.txt: more than the limit of 5,000,000 rows"):
        read_table(save("1,2\n" * (MOST_ROWS + 1)))
    with pytest.raises(InputError, match="line 2: more than the limit of 5,000 columns"):
        read_table(save("1,2\n" + "1," * MOST_COLUMNS + "1\n"))
    with pytest.raises(InputError, match="line 2: longer than the limit"):
        read_table(save("1,2\n" + "1" * 100_001))
    book = openpyxl.Workbook()
    book.active.cell(3, MOST_COLUMNS + 1, 1)
    book.save(tmp_path / "wide.xlsx")
    with pytest.raises(InputError, match="line 3: more than the limit"):
        read_table(tmp_path / "wide.xlsx")


def test_a_long_file_is_read_whole_in_little_memory(save):
    counts = np.arange(60_000)
    text = "".join(f"{n},{n % 7}\n" + "# pause\n\n" * (n == 30_000) for n in counts.tolist())
    path = save(f"Time (s),T\n{text}")
    tracemalloc.start()
    record = read_record(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * len(text)
    assert np.array_equal([record.time_s, record.values], [counts, counts % 7])
    assert read_table(path).where(59_999).endswith("line 60003")


DEEP = DEEPEST_NESTING + 1


@pytest.mark.parametrize("read", [read_corrections, load_profile])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1\n" + "a." * DEEP + "b = 1", "line 2: .*nested"),
        ("'a' . \"b\" ." * DEEP + "c = 1", "nested"),
        ("[" + "a." * DEEP + "b]", "nested"),
        ("a = " + "[\n" * 2000 + "]" * 2000, "line 16: .*nested"),
        ("a = " + "{b = " * 2000 + "1" + "}" * 2000, "nested"),
        ("[a.b.c.d.e.f]\ng.h.i.j.k.l = {m.n.o.p.q.r = 1}", "line 2: .*nested"),
        ("".join(f"[t{n}]\n" for n in range(10_001)), "line 10001: .*10,000 tables"),
        ("a = " + "9" * 400, "too large"),
        ("#" * 1_000_001, "limit of 1 MB"),
    ],
    ids=lambda each: each[:16],
)
def test_every_toml_reader_has_the_limits(save, read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(text))


def test_strings_comments_and_long_arrays_are_no_nesting(save):
    deep = "[{a." * 50
    text = (
        f'# {deep}\na = "\\"{deep}"\nb = """\n"{deep}\n"""\nc = \'\'\'{deep}\'\'\'\n"{deep}" = 1\n'
    )
    text += "d = [\n" + "[1.5, 2.5], {e.f = 1},\n" * 200 + "]\n" + "[[g.h]]\ni = [1]\n" * 200
    data = read_toml(save(text))[1]
    assert (data["c"], len(data["d"]), len(data["g"]["h"])) == (deep, 400, 200)
