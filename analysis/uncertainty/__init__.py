"""Uncertainty: GUM budgets, and least squares with Type A evaluations."""

from radtherm.analysis.uncertainty.budget import (
    HALF_WIDTH_OVER_U,
    Budget,
    BudgetLine,
    Component,
    Correlations,
    Distribution,
    Inputs,
    Uncertain,
    correlation_matrix,
    linear_budget,
    linearised,
    nominal,
    normalised_error,
    weighted_sum,
)

__all__ = [
    "HALF_WIDTH_OVER_U",
    "Budget",
    "BudgetLine",
    "Component",
    "Correlations",
    "Distribution",
    "Inputs",
    "Uncertain",
    "correlation_matrix",
    "linear_budget",
    "linearised",
    "nominal",
    "normalised_error",
    "weighted_sum",
]
