"""Theorem 3.3: on the tight instance, REASSIGN's efficiency falls to the bound as ε shrinks."""

import numpy as np
from matplotlib.figure import Figure

from fairride_agents.plotting import COLOURS, GREY, style
from fairride_agents.reproduce.exhibit import Exhibit, Rows, two_panels
from fairride_gym.matching import (
    efficiency_bound,
    efficient_assignment,
    optimal_fairness,
    reassign,
    tight_instance,
)

_LAMBDAS = np.arange(5, 21) / 20
_EPSILONS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)


def theorem_3_3() -> Exhibit:
    rows = [_measure(lam, epsilon) for lam in _LAMBDAS for epsilon in _EPSILONS]
    last = rows[-1]
    findings = (
        f"Theorem 3.3. At λ = {last['lambda']:g} and ε = {last['epsilon']:g}, REASSIGN keeps "
        f"{last['efficiency_share']:.2%} of Eopt, and the bound is {last['bound_share']:.2%}."
    )
    return Exhibit("theorem-3-3", _draw(rows), {"theorem-3-3": rows}, findings)


def _measure(lam: float, epsilon: float) -> dict[str, float]:
    instance = tight_instance(lam, epsilon)
    best = efficient_assignment(instance)
    threshold = lam * optimal_fairness(instance)
    return {
        "lambda": lam,
        "epsilon": epsilon,
        "efficiency_share": reassign(instance, best, threshold).efficiency / best.efficiency,
        "bound_share": efficiency_bound(instance, threshold) / best.efficiency,
    }


@style()
def _draw(rows: Rows) -> Figure:
    note = "REASSIGN on the tight instance of Theorem 3.3. Dashed: the bound 2 / (2 + λ)."
    figure, (left, right) = two_panels("As ε shrinks", "Across λ", note)
    share, bound = (
        np.reshape([row[name] for row in rows], (len(_LAMBDAS), len(_EPSILONS)))
        for name in ("efficiency_share", "bound_share")
    )
    for row, colour, marker in zip(range(0, len(_LAMBDAS), 5), COLOURS, "os^D", strict=False):
        left.plot(_EPSILONS, share[row], marker=marker, ms=3.5, color=colour)
        left.plot(_EPSILONS, bound[row], "--", linewidth=1, color=GREY)
        name = f"λ = {_LAMBDAS[row]:g}"
        left.text(_EPSILONS[-1], share[row, -1] + 0.01, name, ha="right", fontsize=8, color=colour)
    left.set(xscale="log", xlabel="ε", ylabel="Efficiency E / Eopt")
    left.set_xticks([0.1, 0.01, 0.001], ["0.1", "0.01", "0.001"])
    left.invert_xaxis()

    for column, colour, marker in zip((0, 1, -1), COLOURS, "os^", strict=False):
        label = f"ε = {_EPSILONS[column]:g}"
        right.plot(_LAMBDAS, share[:, column], marker, ms=3.5, color=colour, label=label)
    right.plot(_LAMBDAS, bound[:, 0], "--", linewidth=1, color=GREY, label="bound")
    right.set(xlabel="λ", ylabel="Efficiency E / Eopt")
    right.legend(fontsize=8)
    return figure
