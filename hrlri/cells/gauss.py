"""Polynomials that are given by their values at the Gauss nodes of [0, 1]."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array, Record
from hrlri.base.gauss import gauss_rule, to_legendre
from hrlri.base.jit import inlined, part
from hrlri.cells.records import MOST_NODES, RULE
from hrlri.cells.vectors import outer_product, outer_sum, row_times

INSET = 5e-8  # a point this far inside an end stands for the end, where a formula may jump


@cache
def nodes_and_weights(n: int) -> tuple[Array, Array]:
    nodes, weights = gauss_rule(n)
    return (nodes + 1) / 2, weights / weights.sum()


@cache
def to_integrals(n: int) -> Array:
    """The matrix that takes the values at the nodes to the integrals from 0 to the nodes."""
    series = legendre.legint(to_legendre(n), lbnd=-1, scl=0.5)
    return legendre.legvander(2 * nodes_and_weights(n)[0] - 1, n) @ series


@cache
def rule(n: int) -> Record:
    nodes, weights = nodes_and_weights(n)
    near_0, near_1 = legendre.legvander([2 * INSET - 1, 1 - 2 * INSET], n - 1) @ to_legendre(n)
    arrays = {
        "near_0": near_0,
        "near_1": near_1,
        "nodes": nodes,
        "framed": np.array([INSET, *nodes, 1 - INSET]),
        "weights": weights,
        "barycentric": (-1) ** np.arange(n) * np.sqrt(nodes * (1 - nodes) * weights),
        "integral": to_integrals(n),
        "integral_T": to_integrals(n).T,
        "legendre": to_legendre(n),
        "legendre_T": to_legendre(n).T,
    }
    record = np.zeros(1, RULE)[0]
    record["n"], record["weights"] = n, 1  # the spare entries are divided by too
    for name, array in arrays.items():
        record[name][: array.size] = array.ravel()
    return record


@part
def mean(rule: Record, values: Array) -> float:
    total = 0.0
    for i in range(rule.n):
        total += rule.weights[i] * values[i]
    return total


@part
def tail(rule: Record, values: Array) -> float:
    """Roughly the error in the integral of the polynomial, judged by its last two coefficients."""
    n, last, before = rule.n, 0.0, 0.0
    for i in range(n):
        last += rule.legendre[(n - 1) * n + i] * values[i]
        before += rule.legendre[(n - 2) * n + i] * values[i]
    return (abs(last) + abs(before)) / (2 * n)


@part
def interpolation(rule: Record, start: float, width: float, matrix: Array, room: Record) -> None:
    """Fill row j of `matrix` with the jth Lagrange polynomial, at the nodes of a part of [0, 1].

    This is the barycentric formula.
    """
    n = rule.n
    for i in range(MOST_NODES):
        room.down[i], room.across[i] = -rule.nodes[i], start + width * rule.nodes[i]
    outer_sum(n, room.down, room.across, matrix)
    for i in range(n * n):
        # The tiny term keeps the quotient finite if a new node falls on an old one.
        matrix[i] = 1 / (matrix[i] + 1e-150)
    row_times(n, rule.barycentric, matrix, room.across)
    for i in range(MOST_NODES):
        room.across[i] = 1 / room.across[i]
    outer_product(n, rule.barycentric, room.across, room.work)
    for i in range(n * n):
        matrix[i] *= room.work[i]


@inlined
def bits_of_size(value: float) -> int:
    """An integer that grows with |value|, and is greatest for NaN.

    A loop that takes the maximum of these vectorises. One over floats does not.
    """
    return int(np.float64(abs(value)).view(np.int64))


@inlined
def size_from_bits(bits: int) -> float:
    return np.int64(bits).view(np.float64)
