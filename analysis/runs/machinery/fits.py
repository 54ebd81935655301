"""A run's least-squares fits, each held against its noise."""

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.runs.machinery.run import Run
from radtherm.analysis.uncertainty.fitting import linear_fit, misfit


def checked_fit(
    run: Run, design: Floats, values: Floats, variance: Floats, *, what: str, gross: float
) -> tuple[Floats, Floats]:
    """As `linear_fit`, but more points do not average a misfit down.

    The fitted curve is as uncertain as its misfit is large. One above `gross`, in the values' unit,
    is also a doubt about `what`.
    """
    solver, covariance = linear_fit(design, values, variance)
    excess = misfit(values - design @ solver @ values, variance, design.shape[1])
    if excess > gross:
        run.doubt(
            f"{what}: the readings miss the fit by {excess:.2g} beyond their noise, where "
            f"{gross:.2g} is the most to expect"
        )
    # Over the points, this much more gives the curve a mean variance of the misfit squared.
    spread = np.mean(np.sum(design @ covariance * design, axis=1))
    return solver, floats(covariance * (1 + excess**2 / spread)) if excess else covariance
