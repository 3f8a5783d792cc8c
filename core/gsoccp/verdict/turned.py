"""A rotated cone's first two rows may differ by orders of magnitude, which the model's sum and difference hide."""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.model.model import Model
from gsoccp.newton.polish import rounding_level
from gsoccp.newton.sizes import DEFAULT_LENGTH


def turned_distances(model: Model, given: Floats, polished: Floats) -> Floats:
    """How far each point is from its polished one in those rows as the user wrote them, against their own terms."""
    distances, heads = np.zeros(len(given)), np.append(model.turned, model.n + model.turned)
    for k in (given != polished).any(axis=1).nonzero()[0]:
        point = model.at(polished[k])
        jacobian, size = model.jacobian(point), np.abs(polished[k])
        rounding = rounding_level(model.n) * (abs(jacobian[heads]) @ size + np.abs(point.values[heads]))
        for sign in (1, -1):
            rows, values = (whole[heads] + sign * whole[heads + 1] for whole in (jacobian, point.values))
            terms, change = abs(rows) @ size + np.abs(values), np.abs(rows @ (given[k] - polished[k]))
            terms = np.where(terms > rounding, terms, DEFAULT_LENGTH * abs(rows).sum(axis=1))
            moved = change > rounding
            distances[k] = (change[moved] / terms[moved]).max(initial=distances[k])
    return np.minimum(distances, 1.0)
