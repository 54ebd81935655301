import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from radtherm.analysis.radiometry.planck import spectral_radiance
from radtherm.cli import main

GRID = np.linspace(625, 675, 251)
SHAPE = np.exp(-0.5 * ((GRID - 650) / 4.25) ** 2)
KELVINS = [1357.802, 1597.39, 2011.43, 2747.84]
SIGNALS = [7.59641035e-11, 8.74594961e-10, 1.51324710e-8, 2.88616495e-7]
NAMES = ["Cu", "Co-C", "Pt-C", "Re-C"]
HEADER = "component,quantity,value,distribution\n"
# Table 4.7(a) of Mantilla's thesis, with the values that give its rows' kelvins.
LP2_BUDGET = f"""{HEADER}Wavelength scale,wavelength_nm,0.05,standard
Wavelength drift,wavelength_nm,0.05,rectangular
Band width,width_nm,0.02,rectangular
Trap detector,signal_percent,0.05,standard
Aperture areas,signal_percent,0.1,k=2
Distance,signal_percent,0.06,rectangular
Sphere uniformity,signal_percent,0.05,rectangular
Trap stability,signal_percent,0.05,rectangular
Source stability,signal_percent,0.1,standard
Diffraction,signal_percent,0.07,standard
Noise,signal_percent,0.04,rectangular
"""
ABSOLUTE = "temperature --responsivity band.csv --air-index 1.00027"
RELATIVE = "--responsivity relative.csv --air-index 1.00027"
ITS90 = f"its90 {RELATIVE} --reference Cu --reference-signal 1"
BUDGET = "--wavelength 650 --width 4.25 --temperature 2000"
# Kelvin for each unit of ln S at Pt-C.
PER_LOG_SIGNAL = 650 * 2011.43**2 / 1.43839e7


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def table(name, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    write(name, "\n".join([header, *rows]))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table("band.csv", "wavelength,responsivity", GRID, 8.3e-11 * SHAPE)
    table("relative.csv", "wavelength,responsivity", GRID, 100 * SHAPE)
    table("points.csv", "name,T,signal", NAMES, KELVINS, SIGNALS)
    table("sse.csv", "diameter,sse", [2, 10, 50], [0, 8e-4, 1.2e-3])
    table("profile.csv", "mm,radiance", [-5, -1, 0, 1, 5], [0, 3, 3, 3, 0])
    table("additions.csv", "I12,I1,I2", [1.998, 3.992, 8], [1, 2, 4], [1, 2, 4])
    write("window.csv", "nm,T [%],Relative uncertainty (k=2) [%]\n700,90,0.2\n600,90,0.2")
    lamp = np.arange(645, 674, 0.05)
    peaks = np.array([650.65277, 653.28824, 659.89528, 667.82766, 671.7043]) + 0.2
    table("lamp.csv", "nm,counts", lamp, np.exp(-(((lamp[:, None] - peaks) / 0.15) ** 2)).sum(1))
    write("lp2.csv", LP2_BUDGET)


@pytest.fixture
def run(capsys):
    def run(command):
        assert main([*command.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_temperature(run):
    table("series.csv", "time,signal [nA]", range(3), 1e9 * np.array(SIGNALS[1:]))
    result = run(f"{ABSOLUTE} --signal {SIGNALS[0]} --signals series.csv --temperature 2011.43")
    assert result["temperature_K"] == pytest.approx([*KELVINS, 2011.43], abs=1e-5)
    assert result["signal"][-1] == pytest.approx(SIGNALS[2], rel=1e-8, abs=0)
    assert (result["scale"], result["u_K"], result["warnings"]) == ("thermodynamic", None, [])


def test_its90_uses_its_own_c2(run):
    at = spectral_radiance(GRID, [[1357.77], [2700]], air_index=1.00027, c2_nm_K=14388000) @ SHAPE
    result = run(f"{ITS90} --signal {at[1] / at[0]}")
    assert result["scale"] == "ITS-90"
    assert result["temperature_K"] == pytest.approx([2700], abs=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--use Cu --wavelength 650 --width 4.25 --air-index 1.00027",
        "--use Cu --use Re-C --width 4.25",
        f"--use Cu --method integral {RELATIVE}",
        f"--use Cu --use Re-C --method ratio {RELATIVE}",
        f"--method difference {RELATIVE}",
    ],
)
def test_every_fit(run, options):
    result = run(f"fit points.csv {options} --signal {SIGNALS[2]}")
    assert result["temperature_K"] == pytest.approx([2011.43], abs=1e-3)
    assert [point["residual_K"] for point in result["points"]] == pytest.approx([0] * 4, abs=2e-3)


def test_a_recalibration(run):
    table("later.csv", "name,T,signal", NAMES[::3], KELVINS[::3], 0.9 * np.array(SIGNALS[::3]))
    command = f"fit points.csv --method difference {RELATIVE} --recalibrate later.csv"
    result = run(f"{command} --signal {0.9 * SIGNALS[2]}")
    assert result["temperature_K"] == pytest.approx([2011.43], abs=1e-4)


def test_extrapolation_is_listed_and_shown(run, capsys):
    result = run("fit points.csv --signal 1e-6")
    assert result["extrapolated"] == [True]
    assert "extrapolated" in result["warnings"][0]
    main(["fit", "points.csv", "--temperature", "3000"])
    assert capsys.readouterr().err.count("extrapolated") == 1


def test_points_in_other_units_with_uncertainties(run):
    celsius, nanoamperes = np.array(KELVINS) - 273.15, np.array(SIGNALS) * 1e9
    header = "cell,I (nA),t / °C,U (k=2) [mK],u_percent"
    columns = NAMES[1:], nanoamperes[1:], celsius[1:], [200] * 3, [0.1] * 3
    table("units.csv", header, *columns)
    result = run(f"fit units.csv --signal {SIGNALS[2]}")
    assert result["temperature_K"] == pytest.approx([2011.43], abs=1e-6)
    assert result["u_K"] == pytest.approx([np.hypot(0.1, 1e-3 * PER_LOG_SIGNAL)], rel=1e-3)


def test_thesis_table_4_7a(run):
    kelvins = " ".join(f"--temperature {k}" for k in (1357.77, 1597.15, 2011.15, 2747.35))
    result = run(f"budget lp2.csv --wavelength 650 --width 4.25 {kelvins} --monte-carlo 50000")
    assert result["u_K"] == pytest.approx([0.152, 0.198, 0.296, 0.531], abs=0.003)
    assert [each["u_K"] for each in result["monte_carlo"]] == pytest.approx(result["u_K"], rel=0.01)
    assert sum(line["share"] for line in result["budgets"][0]["lines"]) == pytest.approx(1)


def test_degrees_of_freedom_and_correlation(run):
    rows = "a,temperature_K,3,standard,\nb,temperature_K,1,standard,\nc,temperature_K,4,k=2,4"
    write("b.csv", f"{HEADER.strip()},dof\n{rows}")
    (budget,) = run(f"budget b.csv {BUDGET} --correlation a b -1")["budgets"]
    assert (budget["u_K"], budget["dof"]) == pytest.approx((8**0.5, 16))
    assert budget["k95"] == pytest.approx(2.12, abs=0.005)


def test_the_comparison(run):
    table("u.csv", "name,T,signal,u_K", NAMES, KELVINS, SIGNALS, [0.04, 0.065, 0.09, 0.175])
    result = run(f"compare u.csv {RELATIVE} --absolute-budget lp2.csv --temperature 2747.84")
    u = {each["method"]: each["u_K"][0] for each in result["scales"]}
    assert u["Sakuma-Hattori, n = 3"] == pytest.approx(0.175)
    assert u["ratio to Cu, n = 1"] == pytest.approx(0.04 * (2747.84 / 1357.802) ** 2, rel=3e-3)
    assert u["absolute, n = 0 (curve tied to Cu)"] == pytest.approx(0.531, abs=0.003)
    (its90,) = (each for each in result["scales"] if each["scale"] == "ITS-90")
    # T90 − T, from the two values of Cu and of c2.
    expected = 2747.84**2 * (-0.032 / 1357.8**2 - 1.607e-5 * (1 / 1357.8 - 1 / 2747.84))
    assert its90["difference_K"] == pytest.approx([expected], abs=2e-3)


@pytest.mark.parametrize(
    ("entry", "loss", "u_relative"),
    [
        ('kind="emissivity"\nemissivity={value=0.999,u=1e-4}', 0.999, 1e-4 / 0.999),
        ('kind="filter"\ntransmittance={value=0.01,u=1e-5}', 0.01, 1e-3),
        ('kind="window"\ntransmittance="window.csv"', 0.9, 1e-3),
        (
            'kind="drift"\nchange={value=-0.002,u=0.001}\nelapsed_days=1\ninterval_days=2',
            0.999,
            5e-4,
        ),
        ('kind="filter_temperature"\nwarming_K={value=2,u=1}\ngain_per_K=1e-4', 1.0002, 1e-4),
        (
            'kind="size_of_source"\ncurve="sse.csv"\ncalibration_mm=50\n'
            'measured_profile="profile.csv"\nu_curve_percent=10',
            1.0004 / 1.0012,
            8e-5,
        ),
        (
            'kind="nonlinearity"\nadditions="steady.csv"\nreference_signal=1e-9\nu_per_doubling=1e-5',
            0.999**3.9139,
            3.92e-5,
        ),
    ],
)
def test_a_correction_restores_the_temperature_and_has_a_line(run, entry, loss, u_relative):
    beams = 1e-9 * 2.0 ** np.arange(6)
    table("steady.csv", "a,b,both", beams, beams, 2 * 0.999 * beams)
    write("c.toml", f"[[correction]]\n{entry}")
    result = run(f"{ABSOLUTE} --corrections c.toml --signal {SIGNALS[2] * loss}")
    assert result["temperature_K"] == pytest.approx([2011.43], abs=5e-4)
    assert result["u_K"] == pytest.approx([u_relative * PER_LOG_SIGNAL], rel=5e-3)
    assert len(result["budgets"][0]["lines"]) == 1


def test_slit_and_leak_corrections(run):
    sigma = np.sqrt(4.25**2 + 1 / 6)
    scanned = 8.3e-11 * 4.25 / sigma * np.exp(-0.5 * ((GRID - 650) / sigma) ** 2)
    table("band.csv", "wavelength,responsivity", GRID, scanned)
    wing = np.linspace(800, 1000, 2001)
    leak = 8.3e-17 * np.trapezoid(spectral_radiance(wing, KELVINS[0], air_index=1.00027), wing)
    write(
        "c.toml",
        '[[correction]]\nkind="slit"\nfwhm_nm={value=1,u=0.1}\n[[correction]]\n'
        'kind="out_of_band"\nblocking={value=1e-6,u=5e-7}\nfrom_nm=800\nto_nm=1000',
    )
    result = run(f"{ABSOLUTE} --corrections c.toml --signal {SIGNALS[0] + leak}")
    assert result["temperature_K"] == pytest.approx(KELVINS[:1], abs=5e-4)
    assert result["corrections_K"][0]["Slit"] > 1e-3


def test_what_reference_and_source_share_cancels(run):
    drop = "wall_mm=2\naperture_radius_mm=1.5\nlength_mm=30\nwall_emissivity=0.8"
    write(
        "c.toml",
        '[[correction]]\nkind="emissivity"\non="all"\nemissivity={value=0.99,u=0.01}\n'
        '[[correction]]\nkind="temperature_drop"\non=["Cu","measured"]\n'
        f"conductivity_W_per_m_K={{value=40,u=4}}\n{drop}",
    )
    (plain,) = run(f"{ITS90} --signal 200")["temperature_K"]
    result = run(f"{ITS90} --signal 200 --corrections c.toml")
    change = 5.670374e-15 * (plain**4 - 1357.77**2 * plain**2)
    assert result["temperature_K"] == pytest.approx([plain + change], abs=2e-4)
    assert result["u_K"] == pytest.approx([change / 10], rel=2e-3)


def test_band(run):
    result = run("band relative.csv --slit 2 --in-band 600 650.1")
    assert result["mean_nm"] == pytest.approx(650)
    assert result["sigma_nm"] == pytest.approx(np.sqrt(4.25**2 - 4 / 6), abs=1e-4)
    # Planck's slope moves the Gaussian to longer wavelengths by σ² d ln L/dλ.
    sigma = np.sqrt(4.25**2 - 4 / 6)
    centres = 650 + sigma**2 * (1.43839e7 / 650 / np.array(KELVINS[::3]) - 5) / 650
    assert result["out_of_band"] == pytest.approx(norm.sf(650.1, centres, sigma), abs=1e-4)


def test_sakuma_hattori_warns_of_far_wings(run):
    grid = np.arange(600, 1000.0)
    values = np.exp(-0.5 * ((grid - 650) / 4.25) ** 2) + 1e-5
    table("band.csv", "wavelength,responsivity", grid, 8.3e-11 * values)
    result = run(f"{ABSOLUTE} --method sakuma-hattori --signal 1e-9")
    assert "departs from the integral" in result["warnings"][0]


def test_curve(run):
    result = run("curve window.csv --wavelength 650")
    assert [*result["value"], *result["u"], *result["U_percent"]] == pytest.approx([90, 0.09, 0.2])


def test_sse_from_indirect_signals(run):
    table("v.csv", "diameter [cm],signal", [0.2, 1, 5], [1, 1.8, 2.2])
    sources = "--calibration-diameter 50 --measured-profile profile.csv"
    result = run(f"sse v.csv --method indirect --open-signal 1001 {sources}")
    assert result["sse"] == pytest.approx([0, 8e-4, 1.2e-3])
    assert result["factor"] == pytest.approx(1.0012 / 1.0004, abs=1e-12)


def test_linearity(run):
    result = run("linearity additions.csv --signal 3.996 --reference-signal 0.999")
    assert result["nonlinearity"] == pytest.approx([1e-3, 2e-3, 0])
    assert result["factor"] == pytest.approx([1 / 0.999 / 0.998], abs=5e-6)


def test_lines(run):
    result = run("lines lamp.csv --standard-air --wavelength 660")
    assert result["correction_nm"] == pytest.approx([-0.2], abs=1e-4)
    # Laboratory air is warmer, so its index is 5.1e-6 less.
    assert run("lines lamp.csv --wavelength 660")["correction_nm"] == pytest.approx(
        [-0.1966], abs=2e-4
    )


COMMANDS = [
    f"{ABSOLUTE} --signal 1e-9 --budget lp2.csv",
    f"{ITS90} --signal 10",
    "fit points.csv",
    f"compare points.csv {RELATIVE} --temperature 2000",
    f"budget lp2.csv {BUDGET} --monte-carlo 2000",
    "band band.csv",
    "curve window.csv",
    "sse sse.csv --calibration-diameter 30 --measured-profile profile.csv",
    "linearity additions.csv",
    "lines lamp.csv",
]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_every_command_draws_and_exports_with_names_kept_as_text(command, tmp_path):
    table("points.csv", "name,T,signal", [r"=$\bad{$", *NAMES[1:]], KELVINS, SIGNALS)
    write("lp2.csv", LP2_BUDGET.replace("Noise", r"=$\bad{$"))
    assert main([*command.split(), "--csv", "out.csv", "--plot", "out.png"]) == 0
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) > 1
    assert not any(cell.startswith("=") for row in rows for cell in row)


def test_no_command_imports_what_is_slow():
    slow = {"GTC", "scipy", "matplotlib", "epics", "caproto", "ophyd", "bluesky", "tiled"}
    script = (
        "import sys; from radtherm.cli import main\n"
        f"for command in {COMMANDS!r}: assert main(command.split()) == 0\n"
        f"assert not {slow!r} & set(sys.modules), {slow!r} & set(sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert result.returncode == 0, result.stderr


CORRECTED = f"{ABSOLUTE} --signal 1e-9 --corrections bad"


@pytest.mark.parametrize(
    ("command", "content", "cause"),
    [
        ("temperature --responsivity relative.csv --signal 1e-9", "", "relative curve"),
        (ABSOLUTE, "", "give --signal"),
        (f"{ABSOLUTE} --signal 1e-9 --monte-carlo", "", "needs a component"),
        (
            "fit bad",
            "Cu,1084.65,1\nPt-C,1738.3,200\nRe-C,2474.7,3800",
            "line 1: Cu: 1084.65 is its",
        ),
        ("fit bad", "n,T,S\nCu,1357.8,1\nPt-C,2011.4,-200", "line 3: a signal must be positive"),
        ("fit bad", "n,T,S,U [K]\nCu,1357.8,1,0.1\nPt-C,2011.4,200,0.1", "standard or an expanded"),
        ("fit points.csv --use Ag", "", "no point 'Ag'"),
        ("fit points.csv --nonlinearity 1e-3", "", "needs --method"),
        (f"budget bad {BUDGET}", f"{HEADER}a,signal,1,standard", "line 2: quantity"),
        (f"budget bad {BUDGET}", f"{HEADER}a,width_nm,1,bell", "line 2: distribution"),
        (f"budget bad {BUDGET}", f"{HEADER}a,width_nm,-1,standard", "line 2: an uncertainty"),
        (f"budget bad {BUDGET}", f"{HEADER}a,reference_K,1,standard", "points are: none"),
        ("budget lp2.csv --wavelength 0.65 --width 0.004 --temperature 2000", "", "in nm"),
        (f"budget bad {BUDGET}", LP2_BUDGET.replace("0.05", "", 1), "line 2"),
        ("curve window.csv --wavelength 800", "", "outside the curve"),
        ("curve bad", "nm,T [%],u [%]\n600,90,0.1\n700,91,0.1", "per cent of the value"),
        ("sse bad", "2,1.0\n10,1.001", "direct or indirect"),
        ("linearity bad", "1,1,1\n2,2,2", "line 1"),
        ("lines lamp.csv --lamp Ar", "", "no listed line"),
        (CORRECTED, "[[correction]\n", "line 1"),
        (CORRECTED, '[[correction]]\nkind="window"\ntransmittance=92', "not per cent"),
        (CORRECTED, '[[correction]]\nkind="window"\ntransmittance=0.9\nuu=1', "takes no 'uu'"),
        (CORRECTED, '[[correction]]\nkind="window"\ntransmittance=0.9\non="Cu"', "none of"),
    ],
)
def test_bad_input_is_named(command, content, cause, capsys):
    write("bad", content)
    assert main(command.split()) == 2
    assert cause in capsys.readouterr().err


def test_components_that_cancel_leave_nothing(run):
    write("b.csv", f"{HEADER}A,temperature_K,0.1,standard\nB,temperature_K,0.1,standard")
    result = run(f"budget b.csv {BUDGET} --correlation A B -1 --monte-carlo 2000 --plot b.png")
    (trial,) = result["monte_carlo"]
    assert [*result["u_K"], trial["u_K"]] == pytest.approx([0, 0], abs=1e-8)
    assert (trial["validated"], result["warnings"]) == (True, [])


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_every_command_says_which_columns_it_read(command, run, capsys):
    files = {word for word in command.split() if word.endswith(".csv")}
    assert {column["file"] for column in run(command)["columns"]} == files
    main(command.split())
    lines = capsys.readouterr().out.splitlines()
    assert {line.split()[1][:-1] for line in lines if " from column " in line} == files


def test_a_second_band_is_read_on_its_own_wavelengths(run):
    table("band.csv", "Wavelength (nm),R," * 2, GRID + 250, SHAPE, GRID, 8.3e-11 * SHAPE)
    write("signals.txt", "\n".join(map(str, SIGNALS)))
    result = run(f"{ABSOLUTE} --column 4 --signals signals.txt")
    assert result["temperature_K"] == pytest.approx(KELVINS, abs=1e-5)
    used = [(column["role"], column["number"]) for column in result["columns"]]
    assert used == [("wavelength", 3), ("responsivity", 4), ("signals", 1)]
