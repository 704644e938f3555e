"""Ties that carry only tension. Which are slack is a linear complementarity problem, solved by principal pivoting."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from betaband.columns import Columns, Mask
from betaband.fe.assembly.samples import Failures, Values, shared
from betaband.fe.assembly.sparse import largest
from betaband.fe.assembly.structure import Structure
from betaband.fe.elastic.analysis import State
from betaband.fe.model import tautness_of

SLACK = 1e-10  # of its stiffness, a slack tie keeps; so a panel with both ties slack sways until one of them holds
_ROUNDING = 1e-9  # of the greatest force
_PUSHED = 1e-6  # of the greatest force: a slack tie that carries this much is all that holds the frame
_ALL_AT_ONCE = 8  # rounds in which every wrong tie is switched; later only one is, which cannot go on for ever
_RETRIES = 2

Solve = Callable[[Values, Failures], tuple[State, Mask]]


def with_slack_ties(
    solve: Solve, structure: Structure, values: Values, failures: Failures, singly: bool = False
) -> tuple[State, Mask, Columns]:
    """The state, which samples are unstable, and the settings of the ties.

    Letting both ties of a panel go may topple a frame that one of them would catch. So they are let go one at a time
    if `singly` is set, and in a second try where a second-order analysis finds no equilibrium.
    """
    names, rows, count = structure.model.ties, structure.tie_modes, failures.count
    taut, switched = np.ones((len(names), count), dtype=bool), np.zeros((len(names), count), dtype=bool)
    retries, samples = np.zeros(count, dtype=int), np.arange(count)
    for iteration in range(2 * _ALL_AT_ONCE + 6 * len(names)):
        tautness = np.where(taut, 1.0, SLACK)
        settings = shared(dict(zip(map(tautness_of, names), tautness, strict=True)))
        state, unstable = solve({**values, **settings}, lost := Failures(count))
        scale, forces = largest(state.forces), state.forces[rows]
        wrong = np.where(taut, -forces, forces / SLACK) - _ROUNDING * scale
        retry = unstable & ~taut.all(axis=0) & (retries < _RETRIES)
        going = (wrong > 0).any(axis=0) & ~unstable
        retry[list(lost.reasons)] = going[list(lost.reasons)] = False
        if not (going | retry).any():
            break
        one = np.zeros_like(taut)
        one[(wrong if iteration < _ALL_AT_ONCE + 2 * len(names) else wrong > 0).argmax(axis=0), samples] = True
        careful = (retries > 0) | (singly or iteration >= _ALL_AT_ONCE)
        last, switched = switched, going & np.where(careful, one, wrong > 0)
        taut = np.where(retry, ~(last & careful), taut ^ switched)
        retries += retry
    for sample, reason in lost.reasons.items():
        failures.add(sample, reason)
    failures.require(~going[None], lambda _: "the ties do not settle on which of them are slack")
    failures.require(
        taut | unstable | ~(np.abs(forces) > _PUSHED * scale),
        lambda tie: f"the structure is a mechanism once tie {names[tie]} goes slack",
    )
    carried = np.broadcast_to(state.forces, (len(state.forces), count)).copy()
    carried[rows] *= taut
    return replace(state, forces=carried), unstable, settings
