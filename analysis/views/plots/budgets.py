"""A budget's contributions, and a Monte Carlo distribution beside the linear result."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from radtherm.analysis.scales.monte_carlo import MonteCarlo
from radtherm.analysis.uncertainty import Budget

_MOST_TEMPERATURES = 6
_LONGEST_NAME = 45


def budget_figure(budgets: Sequence[Budget], trials: Sequence[MonteCarlo] = ()) -> Figure:
    """Bars for budgets of the same components at up to six temperatures; `trials` beside them."""
    budgets, trials = budgets[:_MOST_TEMPERATURES], trials[:_MOST_TEMPERATURES]
    names = [line.component.name[:_LONGEST_NAME] for line in budgets[0].lines]
    height = min(30, max(4, 1.5 + 0.35 * len(names), 1.9 * len(trials)))
    figure = Figure(figsize=(12 if trials else 8, height), layout="constrained")
    grid = figure.add_gridspec(max(1, len(trials)), 2 if trials else 1)
    bars, thickness = figure.add_subplot(grid[:, 0]), 0.8 / len(budgets)
    for number, budget in enumerate(budgets):
        bars.barh(
            np.arange(len(budget.lines)) - 0.4 + (number + 0.5) * thickness,
            [abs(line.contribution) for line in budget.lines],
            thickness,
            label=f"{budget.value:.2f} K: u = {budget.u:.3f} K",
        )
    bars.set_yticks(range(len(names)), names, parse_math=False)
    bars.invert_yaxis()
    bars.set_xlabel("Contribution / K")
    figure.legend(loc="outside upper center", ncols=3)
    for number, trial in enumerate(trials):
        _draw_distribution(figure.add_subplot(grid[number, 1]), trial, f"C{number}")
    return figure


def _draw_distribution(axes: Axes, trial: MonteCarlo, colour: str) -> None:
    centre, u = trial.linear.value, trial.linear.u
    errors = trial.bin_edges_K - centre
    axes.stairs(
        trial.density_per_K, errors, fill=True, color=colour, alpha=0.5, label="Monte Carlo"
    )
    if u:
        normal = np.exp(-0.5 * (errors / u) ** 2) / (u * np.sqrt(2 * np.pi))
        axes.plot(errors, normal, "k", linewidth=1, label="Linear")
    for drawn, linear in zip(trial.interval_K, trial.linear_interval_K, strict=True):
        axes.axvline(drawn - centre, color=colour)
        axes.axvline(linear - centre, color="k", linestyle="--", linewidth=1)
    axes.set(xlabel=f"Kelvin from {centre:.2f} K, with 95 % intervals", ylabel="Density / K⁻¹")
    axes.legend(fontsize="small", loc="upper right")
