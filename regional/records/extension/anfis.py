"""ANFIS: first-order Sugeno rules on a full grid of Gaussian memberships (Jang 1993; Elabd 2010, chapter 3).

The output is Σ wᵣ (pᵣ·x + cᵣ) / Σ wᵣ, where a rule's strength wᵣ is the product of its memberships. Each epoch solves
the rules' lines by least squares, then moves the memberships one step down the gradient of the squared error.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from regional.arrays import Floats, Integers
from regional.records.extension.network import Fitted, standardiser

_STEP = 0.15
_PATIENCE = 2
_HELD_BACK = 0.2
# Draws each rule's line towards the common one, so that a rule with few rows cannot run wild.
_RIDGE = 0.1


def fit_anfis(inputs: Floats, targets: Floats, memberships: Sequence[int], epochs: int = 10) -> Fitted:
    """`memberships` are counts for the first inputs; any further input enters the rules' lines alone.

    The last fifth of the rows says when to stop. The lines are then solved on all the rows.
    """
    scaled = standardiser(inputs)
    x, y = scaled(inputs), targets.reshape(len(inputs), -1)
    rules = np.array(list(product(*map(range, memberships)))) + np.cumsum([0, *memberships[:-1]])
    centres = [np.quantile(x[:, at], (np.arange(count) + 0.5) / count) for at, count in enumerate(memberships)]
    premises = np.array([np.concatenate(centres), np.repeat(np.log(2 / np.array(memberships)), memberships)])

    cut = len(x) - max(int(_HELD_BACK * len(x)), 1)
    tried, errors = [], []
    for epoch in range(epochs):
        lines = solve_lines(x[:cut], y[:cut], premises, rules)
        tried.append(premises)
        errors.append(np.mean((output(x[cut:], premises, rules, lines) - y[cut:]) ** 2))
        if epoch - np.argmin(errors) >= _PATIENCE:
            break
        slope = gradient(x[:cut], y[:cut], premises, rules, lines)
        premises = premises - _STEP * slope / (np.linalg.norm(slope) + 1e-12)
    premises = tried[np.argmin(errors)]
    lines = solve_lines(x, y, premises, rules)
    return lambda others: output(scaled(others), premises, rules, lines).reshape(len(others), *targets.shape[1:])


def _strengths(x: Floats, premises: Floats, rules: Integers) -> tuple[Floats, Floats]:
    """Rows × rules, summing to one; and rows × rules × inputs, the distances from the centres in widths.

    `premises` has the centres, then the logs of the widths. `rules` has each rule's membership of each input.
    """
    distance = (x[:, None, : rules.shape[1]] - premises[0, rules]) * np.exp(-premises[1, rules])
    exponent = -0.5 * (distance**2).sum(axis=2)
    strength = np.exp(exponent - exponent.max(axis=1, keepdims=True))
    return strength / strength.sum(axis=1, keepdims=True), distance


def _with_constant(x: Floats) -> Floats:
    return np.column_stack([np.ones(len(x)), x])


def _design(x: Floats, premises: Floats, rules: Integers) -> Floats:
    return (_strengths(x, premises, rules)[0][:, :, None] * _with_constant(x)[:, None]).reshape(len(x), -1)


def solve_lines(x: Floats, y: Floats, premises: Floats, rules: Integers) -> Floats:
    common, design = np.linalg.lstsq(_with_constant(x), y)[0], _design(x, premises, rules)
    normal = design.T @ design + _RIDGE * np.eye(design.shape[1])
    return np.tile(common, (len(rules), 1)) + np.linalg.solve(normal, design.T @ (y - _with_constant(x) @ common))


def output(x: Floats, premises: Floats, rules: Integers, lines: Floats) -> Floats:
    return _design(x, premises, rules) @ lines


def gradient(x: Floats, y: Floats, premises: Floats, rules: Integers, lines: Floats) -> Floats:
    """Of half the sum of squared errors, by each of the premises."""
    strength, distance = _strengths(x, premises, rules)
    by_rule = (_with_constant(x) @ lines.reshape(len(rules), -1, y.shape[1])).transpose(1, 0, 2)
    blended = np.einsum("nr,nrt->nt", strength, by_rule)
    by_exponent = strength * np.einsum("nrt,nt->nr", by_rule - blended[:, None], blended - y)
    parts = distance * np.exp(-premises[1, rules]), distance**2
    return np.array([np.bincount(rules.ravel(), np.einsum("nr,nri->ri", by_exponent, part).ravel()) for part in parts])
