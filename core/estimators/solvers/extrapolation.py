"""Anderson's extrapolation, which shortens the slow linear convergence of alternating fits."""

from collections import deque

import numpy as np

from core.common import Array
from core.estimators.solvers.dense import solve

_MEMORY = 12


class Extrapolation:
    """Guesses the fixed point of a map from what it made of its last few inputs."""

    def __init__(self) -> None:
        self._outputs: deque[Array] = deque(maxlen=_MEMORY)
        self._moves: deque[Array] = deque(maxlen=_MEMORY)

    def forget(self) -> None:
        self._outputs.clear()
        self._moves.clear()

    def guess(self, given: Array, output: Array) -> Array | None:
        """The mix of past outputs whose moves cancel best, or None while there is only one."""
        self._outputs.append(output.ravel())
        self._moves.append((output - given).ravel())
        if len(self._moves) < 2:
            return None
        moves, outputs = np.array(self._moves), np.array(self._outputs)
        differences = moves[:-1] - moves[-1]
        weights = solve(differences @ differences.T, moves[-1:] @ differences.T)
        step = -weights[0] @ (outputs[:-1] - outputs[-1])
        # A guess against the last move points at a saddle that the sweeps are leaving: press on.
        if (step + moves[-1]) @ moves[-1] < 0:
            step = outputs[-1] - outputs[-2]
        return np.asarray(output + step.reshape(output.shape))
