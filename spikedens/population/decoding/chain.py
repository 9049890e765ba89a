"""A hidden Markov chain with sparse moves and Poisson spikes, solved in bounded memory.

    forward:   α_t ∝ L_t · (α_{t−1} T)
    backward:  β_{t−1} = T (L_t · β_t)
    posterior ∝ α_t · β_t

T is the matrix of moves, plus a small chance of starting afresh, so that a lost chain recovers.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spikedens._jit import jit
from spikedens._types import Array

_BLOCK = 256  # steps held at once, few enough to stay in the processor's cache
_NEGLIGIBLE = 1e-7  # a state with less of the belief stays put; at 1e-6 the errors begin to change
_LEAST_LOG = -30.0  # of a likelihood over the best, since subnormal numbers are slow
_LONGEST_BRIDGE = 50  # steps of a gap across which the belief is carried


def hops_between(times: Array, step: float) -> Array:
    """The number of moves that lead to each time from the one before; 0 to start afresh."""
    hops = np.maximum(np.rint(np.diff(times, prepend=-np.inf) / step), 1)
    return np.where(hops <= _LONGEST_BRIDGE, hops, 0).astype(int)


@dataclass(frozen=True, eq=False)
class Chain:
    moves: sparse.csr_array  #: From each state (row) to each, in one step.
    start: Array  #: The probability of each state when nothing is known.
    afresh: float  #: The chance of a new start at each step.
    rates: Array  #: In Hz, (states, units).
    trust: Array  #: The power to which each unit's likelihood is raised.

    def posteriors(
        self,
        observe: Callable[[slice], tuple[Array, Array]],
        hops: Array,
        group: int = 1,
        smooth: bool = True,
    ) -> Iterator[tuple[slice, Array]]:
        """Blocks of steps, in no set order, each with its posterior (steps, states).

        `observe` gives the counts and seconds of some steps. A block holds whole groups of `group`
        steps. Unless `smooth`, no step sees past the end of its own group.
        """
        # log L = Σ_units trust · (n log r − τ r), as one product with the columns (n, τ).
        table = np.c_[np.log(self.rates) * self.trust, -self.rates @ self.trust].T
        table, start = table.astype(np.float32), self.start.astype(np.float32)
        onward, back = ((_parts(moves), start, self.afresh) for moves in (self.moves, self.moves.T))
        size = group * max(_BLOCK // group, 1)
        blocks = [slice(k, min(k + size, len(hops))) for k in range(0, len(hops), size)]
        ahead = np.append(hops[1:], 0)
        if not smooth:
            ahead[group - 1 :: group] = 0

        def filtered(rows: slice, belief: Array) -> tuple[Array, Array]:
            log = np.column_stack(observe(rows)).astype(np.float32) @ table
            log -= log.max(axis=1, keepdims=True)
            likelihood = np.exp(np.maximum(log, _LEAST_LOG, out=log), out=log)
            return likelihood, _forward(likelihood, hops[rows], belief, *onward)

        def solved(rows: slice, belief: Array) -> Array:
            likelihood, beliefs = filtered(rows, belief)
            _backward(beliefs, likelihood, ahead[rows], message, *back)
            return beliefs

        belief, entering, message = start, [start], np.ones_like(start)
        if not smooth:
            for rows in blocks:
                beliefs = solved(rows, belief)
                belief = beliefs[-1].copy()  # the last step of a group has seen no later spike
                yield rows, beliefs
            return
        # Only the belief that enters each block is kept, and the block is then run again.
        for rows in blocks[:-1]:
            entering.append(filtered(rows, entering[-1])[1][-1].copy())
        for rows in reversed(blocks):
            yield rows, solved(rows, entering.pop())


def _parts(moves: sparse.sparray) -> tuple[Array, Array, Array]:
    rows = moves.tocsr()
    return rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data.astype("f4")


# These are plain loops, which compile in a fraction of the time that array expressions take.


@jit
def _carry(belief: Array, hops: int, moves: tuple[Array, Array, Array], spare: Array) -> None:
    """Multiply `belief` by the matrix of moves `hops` times, in place."""
    first, to, chance = moves
    for _ in range(hops):
        for i in range(len(belief)):
            spare[i], belief[i] = belief[i], 0
        for i in range(len(belief)):
            mass = spare[i]
            if mass < _NEGLIGIBLE:
                belief[i] += mass
            else:
                for k in range(first[i], first[i + 1]):
                    belief[to[k]] += mass * chance[k]


@jit
def _product(first: Array, second: Array, out: Array) -> None:
    """first · second, scaled to sum to 1."""
    total = np.float32(0)
    for i in range(len(out)):
        out[i] = first[i] * second[i]
        total += out[i]
    for i in range(len(out)):
        out[i] /= total


@jit
def _forward(
    likelihood: Array, hops: Array, before: Array, moves: tuple, start: Array, afresh: float
) -> Array:
    beliefs, prior = np.empty_like(likelihood), np.empty_like(start)
    for t in range(len(hops)):
        new = np.float32(afresh if hops[t] else 1)
        for i in range(len(prior)):
            prior[i] = (1 - new) * (beliefs[t - 1, i] if t else before[i])
        _carry(prior, hops[t], moves, beliefs[t])
        for i in range(len(prior)):
            prior[i] += new * start[i]
        _product(prior, likelihood[t], beliefs[t])
    return beliefs


@jit
def _backward(
    beliefs: Array,
    likelihood: Array,
    ahead: Array,
    message: Array,
    moves: tuple,
    start: Array,
    afresh: float,
) -> None:
    """Turn filtered `beliefs` into posteriors. `message`, L·β of the next step, is updated too."""
    spare = np.empty_like(start)
    for t in range(len(ahead) - 1, -1, -1):
        new, anywhere = np.float32(afresh if ahead[t] else 1), np.float32(0)
        for i in range(len(message)):
            anywhere += start[i] * message[i]
        _carry(message, ahead[t], moves, spare)
        for i in range(len(message)):
            message[i] = (1 - new) * message[i] + new * anywhere
        _product(beliefs[t], message, beliefs[t])
        _product(message, likelihood[t], message)
