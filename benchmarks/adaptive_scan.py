"""The adaptive scan against the thesis's uniform one, by their actual errors over seeds.

The certificates are true, so an error is the scan's own: what its band and its tie point do to a
temperature of 2750 K. The adaptive scan's target is set from the uniform scan's measured error.

python benchmarks/adaptive_scan.py [--seeds 8]
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

import radtherm
from radtherm.analysis import Band
from radtherm.analysis.runs.characterisation.absolute_tie import tie_wavelength_nm
from radtherm.plans import adaptive_scan, responsivity_scan

TEMPERATURE_K = 2750.0
TARGET_OF_UNIFORM = 0.7
SHAPES = {
    "sloping, 10 nm": ("fira2", ""),
    "square, 12.5 nm, weak": ("lp2", ""),
    "humped, 22 nm": ("fira2", "centre_nm = 652.5\nfwhm_nm = 22\nripple = 0.06\ntilt = 0.1"),
}


def scan(shape: str, seed: int, target_u_K: float | None) -> tuple[float, float]:
    """The error in kelvin, and the lab time."""
    radiometer, band = SHAPES[shape]
    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder, "profile.toml")
        profile.write_text(
            'extends = "sim"\n[simulation]\nexact_certificates = true\n'
            f"[simulation.radiometers.{radiometer}]\n{band}\n"
        )
        out = Path(folder, "out")
        with radtherm.Session(profile, dry_run=True, seed=seed, out=out, progress=False) as session:
            shared = {"radiometer": radiometer, "start_nm": 625, "stop_nm": 680}
            if target_u_K:
                session.RE(adaptive_scan(session.lab, **shared, target_u_K=target_u_K))
            else:
                session.RE(responsivity_scan(session.lab, **shared, step_nm=0.2, repeats=7))
            (record,) = session.results.calibrations
            assert session.simulator
            truth = CubicSpline(*session.simulator.truth(radiometer, "responsivity"))
    tie_nm, fine_nm = tie_wavelength_nm(record), np.linspace(*record.at[[0, -1]], 2000)
    scale = float(truth(tie_nm) / CubicSpline(record.at, record.values)(tie_nm))
    signal = Band.in_medium(fine_nm, truth(fine_nm), 1.0).signal(TEMPERATURE_K)
    found_K = Band.in_medium(record.at, record.values * scale, 1.0).temperature_K(signal)
    return float(found_K) - TEMPERATURE_K, session.results.lab_time_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8, help="the adaptive scan gets twice as many")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    print("Band                   uniform: RMS/mK  time/h   adaptive: RMS/mK  time/h   time ratio")
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:

        def trial(shape: str, seeds: int, target_u_K: float | None) -> tuple[float, float]:
            runs = [pool.submit(scan, shape, seed, target_u_K) for seed in range(seeds)]
            errors_K, times_s = np.transpose([run.result() for run in runs])
            return float(np.sqrt(np.mean(errors_K**2))), float(times_s.mean())

        for shape in SHAPES:
            uniform_K, uniform_s = trial(shape, arguments.seeds, None)
            adaptive_K, adaptive_s = trial(
                shape, 2 * arguments.seeds, TARGET_OF_UNIFORM * uniform_K
            )
            print(
                f"{shape:30} {uniform_K * 1e3:7.1f} {uniform_s / 3600:7.2f}"
                f" {adaptive_K * 1e3:18.1f} {adaptive_s / 3600:7.2f}"
                f" {adaptive_s / uniform_s:12.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
