import io

import numpy as np
import openpyxl

from radtherm.analysis.files.export import csv_text, xlsx_bytes


def test_text_stays_text_and_numbers_keep_their_digits():
    rows = [{"name": "=1+1", "value": np.float64(-0.1 - 0.2)}, {"name": "a,b", "u": float("nan")}]
    assert csv_text(rows).splitlines() == ["name,value,u", "'=1+1,-0.30000000000000004,", '"a,b",,']


def test_a_workbook_holds_no_formula_and_takes_any_title():
    texts = ["=1+1", "#N/A", "007", "-x", "温度"]
    rows = [*({"=name": text, "value": np.int64(3)} for text in texts), {"=name": "a\x07b"}]
    titles = ["a/b: [c]?" + "x" * 40] * 2 + [""]
    workbook = openpyxl.load_workbook(io.BytesIO(xlsx_bytes([(title, rows) for title in titles])))
    assert len(set(workbook.sheetnames)) == 3
    assert max(map(len, workbook.sheetnames)) <= 31
    names, values = workbook.worksheets[1].columns
    assert [cell.value for cell in names] == ["=name", *texts, "a\ufffdb"]
    assert {cell.data_type for cell in names} == {"s"}
    assert [cell.value for cell in values] == ["value", 3, 3, 3, 3, 3, None]
