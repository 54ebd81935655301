"""A budget as rows, under the keys that JSON and exports give it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from radtherm.analysis.uncertainty import Budget


def budget_lines(budget: "Budget") -> list[Mapping[str, object]]:
    return [
        {
            "component": line.component.name,
            "value": line.component.value,
            "u": line.component.u,
            "unit": line.component.unit,
            "distribution": line.component.distribution,
            "dof": line.component.dof,
            "sensitivity": line.sensitivity,
            "contribution_K": line.contribution,
            "share": line.share,
        }
        for line in budget.lines
    ]
