"""Compare the executors, with and without rebalancing, on the same test days.

    python -m benchmarks.executors --controller RUN [--network FOLDER --trips FOLDER]

RUN was trained with `--set executor=welfare`. A table, a figure and every episode are written into
a new folder.
"""

import argparse

from matplotlib.figure import Figure

from fairride_agents import evaluate, load_controller
from fairride_agents.evaluation.intervals import mean_interval
from fairride_agents.outputs import new_folder, text_table, write_csv
from fairride_agents.plotting import COLOURS, save_figure, style

LAMBDAS = {
    "reassign": (0, 1),
    "optimal": (0, 1),
    "proportional": (0.25, 1),
    "welfare": (0.2, 0.4, 0.7),
}


def play(controller, episodes, **settings):
    """Yield (executor, rebalancing, evaluation)."""
    for rebalancing in (False, True):
        for executor, lambdas in LAMBDAS.items():
            policies = [*lambdas, *[load_controller(controller)] * (executor == "welfare")]
            rules = {"executor": executor, "rebalancing": rebalancing}
            options = {"episodes": episodes, "baselines": False, "workers": None}
            yield executor, rebalancing, evaluate(policies, **options, **rules, **settings)


def measures(result, name, efficient):
    """Percentages with intervals. Efficiency is against `efficient` on the same day."""
    mean = result.values(name, "mean_utility")
    shares = {
        "Efficiency": mean / efficient - 1,
        "Net of rebalancing": (mean - result.values(name, "mean_rebalancing")) / efficient - 1,
        "Worst / mean": result.values(name, "fairness") / mean,
        "Worst 5% / mean": result.values(name, "tail_utility") / mean,
        "Served": result.values(name, "service_rate"),
    }
    return {title: mean_interval(100 * values) for title, values in shares.items()}


@style()
def draw(points, title):
    figure = Figure(figsize=(9, 4.4))
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for (executor, rebalancing, name), found in points.items():
        axes, x, y = panels[int(rebalancing)], found["Worst / mean"], found["Efficiency"]
        colour, learned = COLOURS[list(LAMBDAS).index(executor)], name == "PPO"
        label = "PPO on welfare" if learned else executor
        look = (
            {"fmt": "*", "ms": 12, "color": "black"}
            if learned
            else {"fmt": "o", "ms": 4, "color": colour}
        )
        axes.errorbar(x.mean, y.mean, y.margin, x.margin, label=label, **look)
        if not learned:
            axes.annotate(
                name[4:],
                (x.mean, y.mean),
                (4, 4),
                textcoords="offset points",
                color=colour,
                fontsize=8,
            )
    low, high = panels[0].get_ylim()
    for axes, heading in zip(panels, ("Without rebalancing", "With rebalancing"), strict=True):
        axes.fill_between([80, 90], -1, high, color="#e4f3e4", zorder=0, label="goal")
        axes.set(
            title=heading,
            xlabel="Worst driver's earnings, as % of the mean",
            xlim=(None, 90),
            ylim=(low, high),
        )
    panels[0].set_ylabel("Mean earnings against REASSIGN at λ = 0 (%)")
    handles, labels = panels[0].get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    figure.legend(unique.values(), unique.keys(), loc="outside lower center", ncols=6)
    figure.suptitle(f"{title}; numbers are λ", fontsize="medium")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--controller", required=True)
    parser.add_argument("--network")
    parser.add_argument("--trips")
    parser.add_argument("--episodes", type=int, default=40)
    parser.add_argument("--out")
    args = parser.parse_args()
    folder = new_folder(args.out, "executors")
    results = list(play(args.controller, args.episodes, network=args.network, trips=args.trips))
    first = results[0][2]
    efficient = first.values("λ = 0", "mean_utility")
    points = {
        (executor, rebalancing, name): measures(result, name, efficient)
        for executor, rebalancing, result in results
        for name in result.own
    }
    print(
        text_table(
            {"Executor": f"`{executor}`, {name}", "Rebalancing": "yes" if rebalancing else "no"}
            | {title: f"{value.mean:.1f} ± {value.margin:.1f}" for title, value in found.items()}
            for (executor, rebalancing, name), found in points.items()
        )
    )
    rows = [
        {"executor": executor, "rebalancing": rebalancing, **row}
        for executor, rebalancing, result in results
        for row in result.rows()
    ]
    write_csv(folder / "episodes.csv", rows)
    save_figure(draw(points, f"FairRide-v0 on {first.city}"), folder / "executors.png")
    print("Saved in", folder)


if __name__ == "__main__":
    main()
