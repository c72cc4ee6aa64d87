"""Compare the executors, with and without lookahead and rebalancing, on the same test days.

    python -m benchmarks.executors [--network FOLDER --trips FOLDER] [--controller RUN]

RUN was trained on FairRide-Lookahead-v0 with `--set executor=welfare`. A table, a figure and every
episode are written into a new folder.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

from fairride_agents import Variant, evaluate, load_controller
from fairride_agents.evaluation.intervals import mean_interval
from fairride_agents.outputs import new_folder, text_table, write_csv
from fairride_agents.plotting import BLUE, GREY, RED, save_figure, style

CURVES = {"reassign": (0, 0.9, 1), "welfare": (0.2, 0.4, 0.6, 0.8)}
ROWS = [
    *((executor, lam, False) for executor, lambdas in CURVES.items() for lam in lambdas),
    *(("optimal", 1, False), ("proportional", 1, False)),
    *(("reassign", 0, True), ("welfare", 0.6, True)),
]


def name_of(lookahead, executor, lam, rebalancing=False):
    name = f"`{executor}`, " + (lam if isinstance(lam, str) else f"λ = {lam}")
    return "lookahead, " * lookahead + name + ", rebalancing" * rebalancing


PAPER, LEARNED = name_of(False, "reassign", 0), name_of(True, "welfare", "PPO")


def policies(controller):
    found = {
        name_of(lookahead, executor, lam, rebalancing): Variant(
            lam, executor=executor, lookahead=lookahead, rebalancing=rebalancing
        )
        for lookahead in (False, True)
        for executor, lam, rebalancing in ROWS
    }
    if controller:
        found[LEARNED] = Variant(load_controller(controller), executor="welfare", lookahead=True)
    return found


def measures(result, name):
    """Means over the days of each day's percentages and differences, with 95% intervals."""
    mean, paper = (result.values(each, "mean_utility") for each in (name, PAPER))
    per_day = {
        "Mean, % gained": 100 * (mean / paper - 1),
        "Worst, % of mean": 100 * result.values(name, "fairness") / mean,
        **{
            title: scale * (result.values(name, metric) - result.values(PAPER, metric))
            for title, metric, scale in (
                ("Served, points gained", "service_rate", 100),
                ("Wait, s more", "mean_wait", 1),
            )
        },
    }
    return {title: mean_interval(values) for title, values in per_day.items()}


@style()
def draw(result):
    def place(name):
        return [result.values(name, metric).mean() / 60 for metric in ("fairness", "mean_utility")]

    figure = Figure(figsize=(7.5, 4.2))
    axes = figure.subplots()
    for lookahead, colour, title in ((True, BLUE, "Lookahead"), (False, GREY, "No lookahead")):
        for (executor, lambdas), look in zip(CURVES.items(), ("o-", "D--"), strict=True):
            points = [place(name_of(lookahead, executor, lam)) for lam in lambdas]
            label = f"{title}, {'REASSIGN' if executor == 'reassign' else 'welfare executor'}"
            axes.plot(*np.transpose(points), look, color=colour, ms=5, label=label)
            for lam, point in zip(lambdas, points, strict=True):
                text = {"textcoords": "offset points", "color": colour, "size": 8}
                offset = (-10, -12) if executor == "reassign" else (5, 5)
                axes.annotate(f"{lam:g}", point, offset, **text)
    if LEARNED in result.policies:
        axes.plot(*place(LEARNED), "*", color=RED, ms=13, label="Lookahead, welfare executor, PPO")
    axes.set(xlabel="Worst driver's earnings (minutes)", ylabel="Mean earnings (minutes)")
    axes.set_title(f"Two hours on {result.city}. Numbers are λ")
    axes.margins(0.07)
    figure.legend(loc="outside lower center", ncols=3, fontsize=9)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for flag in ("--controller", "--network", "--trips", "--out"):
        parser.add_argument(flag)
    parser.add_argument("--episodes", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    args = vars(parser.parse_args())
    folder = new_folder(args.pop("out"), "executors")
    result = evaluate(policies(args.pop("controller")), "FairRide-v0", baselines=False, **args)
    print(result.heading(), text_table(result.table()), sep="\n\n", end="\n\n")
    print(
        text_table(
            {"Dispatch": name}
            | {key: f"{x.mean:.1f} ± {x.margin:.1f}" for key, x in measures(result, name).items()}
            for name in result.policies
        )
    )
    write_csv(folder / "episodes.csv", result.rows())
    save_figure(draw(result), folder / "executors.png")
    print("Saved in", folder)


if __name__ == "__main__":
    main()
