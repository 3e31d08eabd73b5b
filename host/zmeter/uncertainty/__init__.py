"""Uncertain quantities: state each input once, then get linear propagation, budgets and Monte Carlo."""

from zmeter.uncertainty import maths
from zmeter.uncertainty.budgets import Budget, Reporting, Rule, budget
from zmeter.uncertainty.comparison import Comparison, compare
from zmeter.uncertainty.coverage import Ellipse, coverage_ellipse, coverage_factor
from zmeter.uncertainty.distributions import Distribution
from zmeter.uncertainty.dominance import dominant
from zmeter.uncertainty.lcr import Parameter, parameters
from zmeter.uncertainty.leaves import (
    complex_input,
    correlate,
    exact,
    polar,
    real_input,
    simultaneous,
    type_a,
    unstated,
)
from zmeter.uncertainty.omissions import missing
from zmeter.uncertainty.quantity import Quantity, derive
from zmeter.uncertainty.result import Gap, Point, Result

__all__ = [
    "Budget",
    "Comparison",
    "Distribution",
    "Ellipse",
    "Gap",
    "Parameter",
    "Point",
    "Quantity",
    "Reporting",
    "Result",
    "Rule",
    "budget",
    "compare",
    "complex_input",
    "correlate",
    "coverage_ellipse",
    "coverage_factor",
    "derive",
    "dominant",
    "exact",
    "maths",
    "missing",
    "parameters",
    "polar",
    "real_input",
    "simultaneous",
    "type_a",
    "unstated",
]
