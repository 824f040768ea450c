"""The uncertainty of impulse responses, by the delta method."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from core.common import Array, Mask
from core.common.dynamics import Dynamics, LagBuffer
from core.inference.results import Sketch
from core.preprocessing.transform import Transform

_STATE_VALUES = 2**22


def response_errors(
    sketch: Sketch, transform: Transform, excluded: Mask, shock: Array, horizon: int
) -> tuple[Array, Array]:
    """What a shock to Z adds to the levels, in units of the scale, and its standard errors.

    Both are shaped (horizon + 1, p1, p2), and are those of the estimates in `sketch`.
    """
    dynamics = Dynamics(sketch.terms)
    at_once = max(_STATE_VALUES // ((dynamics.depth + transform.order) * shock.size), 1)
    response, variances = np.zeros((2, horizon + 1, *shock.shape))
    for first in range(0, len(sketch.a_probes), at_once):
        probes = [side[first : first + at_once] for side in (sketch.a_probes, sketch.b_probes)]
        # The effect itself, and below it its derivative along each probe.
        effects = np.zeros((1 + len(probes[0]), *shock.shape))
        z, levels = (_calm(effects.shape, depth) for depth in (dynamics.depth, transform.order))
        effects[0] = shock
        for step in range(horizon + 1):
            effects[:, excluded] = 0.0
            level = effects + transform.carried(levels)
            z.append(effects)
            levels.append(level)
            response[step] = level[0]
            variances[step] += np.square(level[1:]).sum(axis=0)
            effects = _next(dynamics, probes, z)
    return response, np.sqrt(variances)


def _calm(shape: Sequence[int], depth: int) -> LagBuffer:
    zeros = np.zeros(shape)
    return LagBuffer(lambda lag: zeros, depth)


def _next(dynamics: Dynamics, probes: Sequence[NDArray[np.float32]], z: LagBuffer) -> Array:
    effects = dynamics.step(z)
    for index, term in enumerate(dynamics.terms):
        earlier, (a, b) = z(term.lag)[0], (side[:, index] for side in probes)
        effects[1:] += a @ (earlier @ term.B.T) + (term.A @ earlier) @ b.swapaxes(1, 2)
    return effects
