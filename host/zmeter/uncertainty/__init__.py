"""Uncertain quantities: state each input once, then get linear propagation, budgets and Monte Carlo."""

from zmeter.uncertainty import maths
from zmeter.uncertainty.coverage import Ellipse, coverage_ellipse, coverage_factor, ellipse_factor
from zmeter.uncertainty.distributions import Distribution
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
from zmeter.uncertainty.omissions import missing, missing_warnings
from zmeter.uncertainty.quantity import Quantity, derive, draw_together

__all__ = [
    "Distribution",
    "Ellipse",
    "Quantity",
    "complex_input",
    "correlate",
    "coverage_ellipse",
    "coverage_factor",
    "derive",
    "draw_together",
    "ellipse_factor",
    "exact",
    "maths",
    "missing",
    "missing_warnings",
    "polar",
    "real_input",
    "simultaneous",
    "type_a",
    "unstated",
]
