"""The uncertainty options of the scale commands, and their budgets as text, JSON and CSV."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from radtherm.analysis.errors import InputError
from radtherm.analysis.views.budget_rows import budget_lines
from radtherm.cli.file_command import Row, table_of

if TYPE_CHECKING:
    from radtherm.analysis.scales.influences import Influence
    from radtherm.analysis.scales.monte_carlo import MonteCarlo
    from radtherm.analysis.scales.scale import Scale
    from radtherm.analysis.uncertainty import Budget

_LINE_FORMATS = {
    "component": "",
    "value": ".6g",
    "u": ".3g",
    "unit": "",
    "distribution": "",
    "dof": "g",
    "sensitivity": ".4g",
    "contribution_K": ".4f",
    "share": ".1%",
}
_VERDICTS = {
    True: "confirms the linear interval",
    False: "differs from the linear interval",
    None: "needs more draws to test the linear interval",
}


def add_propagation_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--correlation",
        nargs=3,
        action="append",
        default=[],
        metavar=("A", "B", "R"),
        help="components A and B have the correlation coefficient R",
    )
    parser.add_argument(
        "--monte-carlo",
        type=int,
        nargs="?",
        const=1_000_000,
        metavar="DRAWS",
        help="also propagate the distributions (default: a million draws)",
    )
    parser.add_argument("--seed", type=int, default=0, help="of the Monte Carlo (default: 0)")


class Uncertainties:
    """A budget for each temperature, and a Monte Carlo if the command line asks for it."""

    def __init__(
        self,
        arguments: argparse.Namespace,
        scale: "Scale",
        cases: "Sequence[tuple[float, Sequence[Influence]]]",
    ) -> None:
        from radtherm.analysis.scales.monte_carlo import monte_carlo

        pairs = {(a, b): _coefficient(text) for a, b, text in arguments.correlation}
        self.budgets = [scale.budget(*case, correlations=pairs) for case in cases]
        self.trials = [
            monte_carlo(
                scale, *case, correlations=pairs, draws=arguments.monte_carlo, seed=arguments.seed
            )
            for case in (cases if arguments.monte_carlo is not None else ())
        ]

    def data(self) -> Row:
        return {
            "u_K": [budget.u for budget in self.budgets],
            "budgets": [{**_total(b), "lines": budget_lines(b)} for b in self.budgets],
            "monte_carlo": [_trial(trial) for trial in self.trials],
        }

    def rows(self) -> list[Row]:
        rows: list[Row] = []
        for number, budget in enumerate(self.budgets):
            totals: list[tuple[str, float, float | None]] = [("Combined", budget.u, budget.dof)]
            totals += [
                ("Monte Carlo", trial.u_K, None) for trial in self.trials[number : number + 1]
            ]
            ends: list[Row] = [
                {"component": n, "contribution_K": u, "dof": dof} for n, u, dof in totals
            ]
            rows += [
                {"temperature_K": budget.value, **row} for row in (*budget_lines(budget), *ends)
            ]
        return rows

    def text(self) -> str:
        parts = []
        for number, budget in enumerate(self.budgets):
            # A budget file's lines are errors about zero, which is not worth a column.
            lines = [{**line, "value": line["value"] or None} for line in budget_lines(budget)]
            part = (
                f"Budget at {budget.value:.3f} K\n{table_of(lines, _LINE_FORMATS)}\n"
                f"u = {budget.u:.4f} K with {budget.dof:.3g} degrees of freedom; "
                f"U(95 %) = {budget.k95 * budget.u:.4f} K, k = {budget.k95:.2f}"
            )
            for trial in self.trials[number : number + 1]:
                part += (
                    f"\nMonte Carlo, {trial.draws} draws: u = {trial.u_K:.4f} K, 95 % from "
                    f"{trial.interval_K[0]:.4f} to {trial.interval_K[1]:.4f} K; it "
                    f"{_VERDICTS[trial.validated]} at {trial.tolerance_K:g} K"
                )
            parts.append(part)
        return "\n\n".join(parts)


def _coefficient(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--correlation takes two names and a number, not {text!r}") from None


def _total(budget: "Budget") -> Row:
    return {
        "temperature_K": budget.value,
        "u_K": budget.u,
        "dof": budget.dof,
        "k95": budget.k95,
        "U95_K": budget.k95 * budget.u,
    }


def _trial(trial: "MonteCarlo") -> Row:
    keys = "draws", "mean_K", "u_K", "interval_K", "linear_interval_K", "tolerance_K", "validated"
    return {key: getattr(trial, key) for key in keys}
