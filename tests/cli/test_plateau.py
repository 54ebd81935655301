import csv
import datetime
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from radtherm import read_plateaus
from radtherm.analysis import read_record
from radtherm.cli import main

from ..analysis.plateaus.synthetic import cycle, repeated


def write_log(path, time_s, kelvin, *, start="2024-03-05 23:40", form="%H:%M:%S", header=""):
    """A pyrometer's log: a clock in whole seconds, °C and photocurrent."""
    origin = datetime.datetime.fromisoformat(start)
    rows = [
        f"{origin + datetime.timedelta(seconds=t):{form}}\t{k - 273.15:.3f}\t{current(k):.6E}\n"
        for t, k in zip(time_s.tolist(), kelvin, strict=True)
    ]
    path.write_text(header + "".join(rows), encoding="utf-8")
    return str(path)


def current(kelvin):
    return 3e-3 * np.exp(-22_000 / kelvin)


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "log.txt", *cycle().sampled(noise_K=0.001))


def as_json(capsys, *arguments):
    assert main(["plateau", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_log_through_midnight_in_both_columns(log, capsys):
    truth = cycle()
    for options, shown in (((), lambda kelvin: kelvin - 273.15), (("--column", "3"), current)):
        result = as_json(capsys, log, *options)
        (melt,), (freeze,) = result["melts"], result["freezes"]
        assert shown(truth.poi_K - 0.008) < melt["poi"] < shown(truth.poi_K + 0.008)
        assert shown(truth.top_K - 0.002) < freeze["value"] < shown(truth.top_K + 0.002)
        assert melt["poi"] < melt["liquidus"] < melt["upper_limit"]


def test_newest_first_gives_the_same(log, tmp_path, capsys):
    expected = as_json(capsys, log)
    path = tmp_path / "log.txt"
    path.write_text("\n".join(path.read_text().splitlines()[::-1]))
    assert as_json(capsys, log) == expected


def test_dated_files_are_grouped_into_days(tmp_path, capsys):
    time_s, kelvin, truth = repeated(2)
    files = [
        write_log(tmp_path / f"{n}.txt", time_s, kelvin, start=start, form="%Y-%m-%d\t%H:%M:%S")
        for n, start in enumerate(["2024-03-05 09:00", "2024-03-05 12:00", "2024-03-06 09:00"])
    ]
    result = as_json(capsys, *files)
    assert [melt["day"] for melt in result["melts"]] == [1, 1, 1, 1, 2, 2]
    assert [melt["counted"] for melt in result["melts"]] == [False, True, True, True, False, True]
    assert result["statistics"]["poi"]["mean"] == pytest.approx(truth.poi_K - 273.15, abs=0.012)
    assert main(["plateau", *files]) == 0
    assert "left out as a day's first: 2" in capsys.readouterr().out


def test_csv_and_plot_keep_text_as_text_and_replace_nothing(tmp_path, capsys):
    log = write_log(tmp_path / "$^$.txt", *cycle().sampled(), header="Time\t$T_$ (=1)\tI\n")
    table, plot = tmp_path / "out.csv", tmp_path / "out.png"
    command = ["plateau", log, "--csv", str(table), "--plot", str(plot)]
    assert main(command) == 0
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [(row["kind"], row["unit"]) for row in rows] == [("melt", "'=1"), ("freeze", "'=1")]
    assert plot.read_bytes().startswith(b"\x89PNG")

    table.write_text("mine")
    assert main(command) == 2
    assert table.read_text() == "mine"
    assert main(["plateau", log, "--csv", log, "--force"]) == 2
    assert "already uses" in capsys.readouterr().err
    assert main([*command[:4], "--force"]) == 0
    assert table.read_text().startswith("kind")


def test_an_unconfirmed_melt_warns(tmp_path, capsys):
    time_s, kelvin = cycle().sampled()
    early = time_s < cycle().molten_s
    assert main(["plateau", write_log(tmp_path / "log.txt", time_s[early], kelvin[early])]) == 0
    assert "no freeze confirms" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("time_s", "message"),
    [
        (np.arange(500), "no melt or freeze"),
        (np.arange(500) % 300, "line 301: time goes back"),
        (np.arange(500) / 86_400, "--time-unit"),
    ],
)
def test_bad_records_give_a_message_and_no_number(tmp_path, capsys, time_s, message):
    np.savetxt(tmp_path / "ramp.txt", np.transpose([time_s, np.linspace(1400, 1500, 500)]))
    assert main(["plateau", str(tmp_path / "ramp.txt"), "--json"]) == 2
    output = capsys.readouterr()
    assert (output.out, message in output.err, "ramp.txt" in output.err) == ("", True, True)


def test_the_command_imports_nothing_heavy(log):
    program = "import sys; from radtherm.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", program, "plateau", log]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "radtherm.analysis.plateaus.record" in loaded
    assert not loaded & {"epics", "caproto", "ophyd", "bluesky", "tiled", "matplotlib", "scipy"}


def test_readings_alone_are_read_with_an_interval(tmp_path, capsys):
    time_s, kelvin = cycle().sampled(noise_K=0.001)
    even_s = np.arange(0, time_s[-1], 2.0)
    np.savetxt(path := tmp_path / "alone.txt", np.interp(even_s, time_s, kelvin))
    assert main(["plateau", str(path)]) == 2
    assert "--interval" in capsys.readouterr().err
    result = as_json(capsys, str(path), "--interval", "2", "--trace", str(tmp_path / "trace.csv"))
    assert result["melts"][0]["poi"] == pytest.approx(cycle().poi_K, abs=0.008)
    assert [(each["role"], each["number"]) for each in result["columns"]] == [("readings", 1)]
    assert read_record(tmp_path / "trace.csv").time_s.tolist() == even_s.tolist()


def test_a_runs_folder_gives_its_plateaus_and_its_readings(tmp_path, capsys):
    folder = Path(__file__).parents[1] / "fixtures" / "format-1"
    result = as_json(capsys, str(folder), "--trace", str(tmp_path / "trace.csv"))
    (freeze,) = result["freezes"]
    # Copper freezes at 1357.80 K; emissivity and the size of source are not yet corrected.
    assert freeze["value"] == pytest.approx(1357.8, abs=0.3)
    assert (freeze["run"], freeze["cycle"]) == ("fixed_point Cu", 1)
    assert "simulated radiance temperatures before any correction" in result["warnings"][0]

    (record,) = read_plateaus(folder)
    flat = (record.time_s > freeze["start_s"]) & (record.time_s < freeze["end_s"])
    assert np.median(record.temperature_K[flat]) == pytest.approx(freeze["value"], abs=0.01)
    record.to_csv(tmp_path / "python.csv")
    assert (tmp_path / "python.csv").read_bytes() == (tmp_path / "trace.csv").read_bytes()
    assert read_record(tmp_path / "python.csv").values.tolist() == record.temperature_K.tolist()
    with pytest.raises(FileExistsError):
        record.to_csv(tmp_path / "python.csv")

    assert main(["plateau", str(folder), "--column", "2"]) == main(["plateau", str(tmp_path)]) == 2
    assert "--column does not apply" in capsys.readouterr().err
