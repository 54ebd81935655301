"""Seeded. RADTHERM_TRIALS multiplies the number of trials."""

import os
import random
import re
import warnings
from functools import partial

import numpy as np
import pytest

from radtherm import analysis
from radtherm.analysis import AnalysisWarning, InputError

from .samples import CELSIUS, COUNT, IDLE, RECORDS, SECONDS, SPECTRA, jcamp, rows, stamps

TRIALS = int(os.environ.get("RADTHERM_TRIALS", 1))


@pytest.mark.filterwarnings("ignore:.*footer and skipped. .End of log")
def test_a_record_in_any_dialect_and_order_reads_back_the_same(save):
    for seed in range(40 * TRIALS):
        draw = random.Random(seed)
        mark = draw.choice([",", ";", "\t", "|", "   ", ", "])
        time = draw.choice(
            [
                [("Time (s)", SECONDS)],
                [("Elapsed [min]", SECONDS / 60)],
                [("Timestamp", stamps("%Y-%m-%dT%H:%M:%S"))],
                [("Time", stamps("%m/%d/%Y %I:%M:%S:000 %p"))],
                [("Date", stamps("%d/%m/%Y")), ("Time", stamps("%H:%M:%S"))],
            ]
        )
        groups = [time, [("T (°C)", CELSIUS)]]
        extras = [("Scan", COUNT), ("Room (°C)", IDLE), ("State", ["OK"] * 120), ("u (K)", IDLE)]
        groups += [[each] for each in draw.sample(extras, draw.randrange(5))]
        draw.shuffle(groups)
        decimal, quote = "." if "," in mark else draw.choice(".,"), draw.choice(["", '"'])
        columns = [
            [f"{quote}{cell}{quote}".replace(".", decimal) for cell in (name, *cells)]
            for group in groups
            for name, cells in group
        ]
        text = draw.choice(["", "Cell 7, second day\n\n", "# logged by hand\n"])
        text += rows(*columns, mark=mark) + draw.choice(["", "\nEnd of log\n", "\0\0\0"])
        text = text.replace("\n", draw.choice(["\n", "\r\n", "\r", "\r\r\n"]))
        record = analysis.read_record(save(text, draw.choice(["utf-8-sig", "utf-16", "cp1252"])))
        assert record.time_s == pytest.approx(SECONDS, abs=1e-6), seed
        assert (record.values.tolist(), record.unit) == (CELSIUS.tolist(), "°C"), seed


def _squeezed(number, positive, negative):
    digits = str(abs(number))
    return (negative if number < 0 else positive)[int(digits[0])] + digits[1:]


def _compressed(values, draw):
    """Each value as it is or as a difference, and a run of equal words as a count."""
    lines, start = [], 0
    while True:
        end = min(len(values), start + draw.randrange(2, 7))
        words, differences = (
            [_squeezed(values[start], "@ABCDEFGHI", " abcdefghi")],
            draw.randrange(2),
        )
        for n in range(start + 1, end):
            if differences:
                words.append(_squeezed(values[n] - values[n - 1], "%JKLMNOPQR", " jklmnopqr"))
            else:
                words.append(_squeezed(values[n], "@ABCDEFGHI", " abcdefghi"))
        line = re.sub(
            r"(\D\d* )\1+",
            lambda run: run[1] + "  TUVWXYZ"[run[0].count(" ")],
            " ".join(words) + " ",
        )
        lines.append(f"{600 + 10 * start}{line.replace(' ', '')}\n")
        if (start := end - (differences and len(words) > 1)) == len(values):
            return "".join(lines)


def test_any_compression_of_a_spectrum_reads_back_the_same(save):
    for seed in range(100 * TRIALS):
        draw = random.Random(seed)
        values = np.cumsum(draw.choices([0, 0, 5, -57, 1234], k=11)).tolist()
        table = analysis.read_table(save(jcamp(_compressed(values, draw), y_factor=1)))
        assert table.numbers(2).tolist() == values, seed


_BAND = np.arange(630, 671.0)
_CORRECTIONS = '[[correction]]\nkind = "window"\ntransmittance = {value = 0.9, u = 1e-3}\n'
SAMPLES = [
    *((analysis.read_record, each) for each in RECORDS.values()),
    *((analysis.read_curve, each) for each in SPECTRA.values()),
    (partial(analysis.read_record, interval_s=1), rows(COUNT, CELSIUS, header="Scan,T")),
    (partial(analysis.read_record, interval_s=1), rows(CELSIUS[:9])),
    (analysis.read_band, rows(_BAND, np.exp(-(((_BAND - 650) / 6) ** 2)), header="nm,R")),
    (analysis.read_spectrum, SPECTRA["Avantes"]),
    (analysis.read_points, "name,T [K],I [A],u_K\n-,-,-,-\nCu,1357.8,2e-10,0.1\nX,2011,5e-8,0.1\n"),
    (analysis.read_budget, "component,quantity,value,distribution\n% a,width_nm,1,k=2\n"),
    (analysis.read_linearity, "a,b,ab,dark\n1,1,1.99,0\n2,2,3.99,0\n"),
    (analysis.read_size_of_source, "d (mm);sse\n2;0\n10;0,001\n"),
    (analysis.read_radiance_profile, "-5 0\n0 3\n5 0\n"),
    (analysis.read_sdwt_scans, "nm,cold,hot,R\n730,1,9,1\n830,2,9,1\n930,3,9,1\n"),
    (analysis.read_corrections, _CORRECTIONS),
]
_PIECES = [
    *(bytes([each]) for each in b'\0\n\r\t ,;"#%-.:0159eE([=?\xff\x1f'),
    *(
        b"1e308",
        b"-1e-320",
        b"nan",
        b"inf",
        b"9" * 30,
        b"##",
        b"X_Value",
        b"-,-,-\n",
        "²٣".encode(),
    ),
]


def _mutated(content, draw):
    for _ in range(draw.choice([1, 1, 2, 5])):
        # Headers and the first rows decide most.
        at = draw.randrange(min(len(content), draw.choice([60, 600, 10**6])) + 1)
        lines = content.split(b"\n")
        line = draw.randrange(min(len(lines), 30))
        content = draw.choice(
            [
                content[:at] + draw.choice(_PIECES) + content[at + draw.randrange(6) :],
                content[:at] + content[at + draw.randrange(40) :],
                content[:at],
                content.replace(content[at : at + 1] or b",", draw.choice(_PIECES)),
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join(lines[: line + 1] + lines[line:]),
                b"\n".join(lines[: line + 1]),
            ]
        )
    return content


@pytest.mark.slow
def test_no_mutation_gives_anything_but_a_result_or_a_message(save):
    outcomes = set()
    for seed in range(12 * TRIALS * len(SAMPLES)):
        read, sample = SAMPLES[seed % len(SAMPLES)]
        path = save(_mutated(save(sample).read_bytes(), random.Random(seed)))
        try:
            with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
                read(path)
            outcomes.add("result")
        except InputError as error:
            outcomes.add("message" if str(path) in str(error) else f"{seed}: {error}")
        except Exception as error:
            outcomes.add(f"{seed}: {error!r}")
    assert outcomes == {"result", "message"}
