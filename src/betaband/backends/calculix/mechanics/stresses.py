"""Measures of a stress, which is a row of xx, yy, zz, xy, xz and yz."""

import numpy as np

from betaband.columns import Array

COMPONENTS = ("sxx", "syy", "szz", "sxy", "sxz", "syz")
PRINCIPAL = ("s1", "s2", "s3")
MEASURES = (*COMPONENTS, *PRINCIPAL, "mises")


def measure(name: str, stress: Array) -> Array:
    if name in COMPONENTS:
        return stress[:, COMPONENTS.index(name)]
    if name in PRINCIPAL:
        return np.linalg.eigvalsh(tensors(stress))[:, 2 - PRINCIPAL.index(name)].astype(float)
    return mises(stress)


def tensors(stress: Array) -> Array:
    return stress[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


def mises(stress: Array) -> Array:
    normal, shear = stress[:, :3], stress[:, 3:]
    return np.sqrt(((normal - np.roll(normal, 1, axis=1)) ** 2).sum(axis=1) / 2 + 3 * (shear**2).sum(axis=1))


def mises_branches(stress: Array) -> Array:
    """Two values for each stress, in tension and in compression, of which the greater is its von Mises stress q.

    q has a kink where a stress changes sign, and q with a sign has a jump there if some shear remains. With the Lode
    parameter L = 27 J3 / (2 q³), which is 1 in tension, 0 in shear and -1 in compression, the branches are
    q (1 - 2 min(L, 0)²) and q (1 - 2 max(L, 0)²). They are smooth through shear, and ±s under a uniaxial stress s.
    """
    equivalent = mises(stress)
    deviator = stress - stress[:, :3].mean(axis=1, keepdims=True) * np.array([1, 1, 1, 0, 0, 0])
    lode = 13.5 * np.linalg.det(tensors(deviator / np.where(equivalent > 0, equivalent, 1)[:, None]))
    return equivalent[:, None] * (1 - 2 * np.column_stack([lode.clip(-1, 0), lode.clip(0, 1)]) ** 2)
