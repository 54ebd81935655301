"""A report's figures, as PNG."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

from matplotlib.figure import Figure

from radtherm.analysis.runs.results import RunResult
from radtherm.analysis.views.plots.budgets import budget_figure
from radtherm.analysis.views.plots.findings import findings_figure
from radtherm.analysis.views.report.contents import Statement

_DOTS_PER_INCH = 130
_LARGEST_CONTRIBUTORS = 8


@dataclass(frozen=True)
class Picture:
    png: bytes
    width: int
    height: int


def run_picture(run: RunResult, simulated: bool) -> Picture | None:
    figure = findings_figure(run)
    return _picture(figure, simulated) if figure else None


def budget_picture(statement: Statement) -> Picture | None:
    budget = statement.temperature.budget
    if not (lines := sorted(budget.lines, key=lambda line: -abs(line.contribution))):
        return None
    figure = budget_figure([replace(budget, lines=tuple(lines[:_LARGEST_CONTRIBUTORS]))])
    figure.set_size_inches(8, 2.6)
    return _picture(figure, statement.simulated)


def comparison_picture(statements: Sequence[Statement]) -> Picture | None:
    """Each result less its reference, against the reference's own uncertainty."""
    if not (compared := {each: found for each in statements if (found := each.agreement)}):
        return None
    figure = Figure(figsize=(8, 1.3 + 0.35 * len(compared)), layout="constrained")
    axes, places = figure.subplots(), range(len(compared))
    widths_K = [each.U_reference_K for each in compared.values()]
    axes.barh(
        places,
        [2 * width_K for width_K in widths_K],
        0.6,
        [-width_K for width_K in widths_K],
        color="0.85",
        label="Reference ± U",
    )
    axes.errorbar(
        [each.difference_K for each in compared.values()],
        places,
        xerr=[each.temperature.U_K for each in compared],
        fmt="o",
        capsize=4,
        label="Result ± U",
    )
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.set_yticks(places, [each.label for each in compared], parse_math=False)
    axes.invert_yaxis()
    axes.set_xlabel("Difference from the reference value / K")
    figure.legend(loc="outside upper center", ncols=2)
    return _picture(figure, any(each.simulated for each in compared))


def _picture(figure: Figure, simulated: bool) -> Picture:
    if simulated:  # a picture may be copied out of its page
        figure.text(0.005, 0.005, "SIMULATED", color="#b00020", weight="bold", va="bottom")
    png = io.BytesIO()
    with warnings.catch_warnings():
        # The caption has the same words, in the browser's fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    width, height = figure.get_size_inches() * _DOTS_PER_INCH
    return Picture(png.getvalue(), int(width), int(height))
