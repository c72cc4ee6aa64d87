"""The instance behind Theorem 3.3: no algorithm can promise more than REASSIGN does."""

import numpy as np

from fairride_gym.errors import InputError
from fairride_gym.matching.instance import Instance


def tight_instance(lam: float, epsilon: float) -> Instance:
    """Two vehicles for which F ≥ λ · Fopt leaves only 2 / (2 + λ − ε) of the best efficiency.

    The poor vehicle could take a small request and leave the large one to the rich vehicle, but
    that falls ε short of the threshold. So it takes the large one, and the small one is lost.
    """
    if not 0 < epsilon < lam <= 1:
        raise InputError(f"The tight instance needs 0 < ε < λ ≤ 1, not ε = {epsilon}, λ = {lam}.")
    return Instance.from_dense([[1.0, lam - epsilon], [1.0, np.nan]], history=[0.0, 1.0])
