import numpy as np
import pytest

from radtherm.analysis.errors import AnalysisWarning, InputError
from radtherm.analysis.files.band import read_band

GRID_NM = np.arange(620, 680.1, 0.5)
AREA = 4 * (2 * np.pi) ** 0.5


def gaussian(wavelength_nm):
    return np.exp(-0.5 * ((wavelength_nm - 650) / 4) ** 2)


@pytest.fixture
def write(tmp_path):
    def write_columns(*columns, header="Wavelength,Responsivity"):
        path = tmp_path / "band.csv"
        np.savetxt(path, np.transpose(columns), delimiter=",", header=header, comments="")
        return path

    return write_columns


def test_descending_micrometres_and_nanoamperes(write):
    path = write(GRID_NM[::-1] / 1e3, gaussian(GRID_NM), header="lambda (um),R (nA/(W m-2 sr-1))")
    band = read_band(path, medium=1.0)
    assert (band.mean_nm, band.sigma_nm, band.area * 1e9) == pytest.approx((650, 4, AREA))
    assert band.mean_air_index == pytest.approx(1, abs=1e-12)


def test_columns_are_found_by_name_or_asked_for(write):
    columns = 0.01 + 0 * GRID_NM, gaussian(GRID_NM), GRID_NM
    assert read_band(write(*columns, header="Uncertainty,R,Wavelength")).area == pytest.approx(AREA)
    path = write(*columns[::-1], header="nm,one,two")
    with pytest.raises(InputError, match="--column"):
        read_band(path)
    assert read_band(path, column="ONE").area == pytest.approx(AREA)


def test_exact_repeats_are_harmless(write):
    twice = np.tile(GRID_NM, 2)
    assert read_band(write(twice, gaussian(twice))).area == pytest.approx(AREA)


@pytest.mark.parametrize(
    ("wavelength_nm", "values", "message"),
    [
        (GRID_NM[:61], gaussian(GRID_NM[:61]), "line 62: the band is cut off at 650 nm.* 100 %"),
        (GRID_NM / 1e3, gaussian(GRID_NM), "--wavelength-unit"),
        (GRID_NM * 10, gaussian(GRID_NM), "--wavelength-unit"),
        (np.round(GRID_NM), gaussian(GRID_NM), "also on line"),
        (GRID_NM[::20], gaussian(GRID_NM[::20]), "too coarse"),
        (GRID_NM, -gaussian(GRID_NM), "positive"),
        (GRID_NM, 0 * GRID_NM, "positive"),
    ],
)
def test_absurd_bands_are_named(write, wavelength_nm, values, message):
    with pytest.raises(InputError, match=message):
        read_band(write(wavelength_nm, values))


def test_a_trimmed_wing_warns(write):
    with pytest.warns(AnalysisWarning, match="cut off at 662 nm"):
        read_band(write(GRID_NM[:85], gaussian(GRID_NM[:85])))
