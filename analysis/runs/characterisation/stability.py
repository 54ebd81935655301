"""A source's Allan deviation."""

import numpy as np

from radtherm.analysis.arrays import Floats, floats
from radtherm.analysis.runs.machinery.findings import Findings, RunAnalysis
from radtherm.analysis.runs.machinery.signals import Signals


def allan_deviation(values: Floats, samples: int) -> float:
    """Overlapping, for averages of `samples` readings (NIST SP 1065, equation 10)."""
    sums = np.append(0.0, np.cumsum(values - values.mean()))
    means = (sums[samples:] - sums[:-samples]) / samples
    return float(np.sqrt(np.mean((means[samples:] - means[:-samples]) ** 2) / 2))


class StabilityAnalysis(RunAnalysis):
    def finish(self) -> Findings:
        run, signals = self.run, Signals.of_bursts(self.run, self.run.rows("primary"), "trap")
        signals.require_light("check the source and its shutter")
        relative = signals.net_V / signals.net_V.mean()
        samples = 2 ** np.arange(int(np.log2(relative.size / 4)) + 1)
        deviations = floats([allan_deviation(relative, count) for count in samples.tolist()])
        # Each pair of averages that do not overlap gives about two thirds of a degree of freedom.
        dof = 2 / 3 * (relative.size / samples - 1)
        times_s = samples * float(run.settings["sample_s"])
        record = run.record(
            run.settings["source"],
            "allan_deviation",
            at=times_s,
            values=deviations,
            own_covariance=np.diag(deviations**2 / (2 * dof)),
            valid_range=(times_s[0], times_s[-1]),
            details={"best_averaging_time_s": float(times_s[deviations.argmin()])},
        )
        return Findings(calibrations=(record,))
