"""Whether results survive drivers who leave or decline, and riders who cancel.

    python -m benchmarks.responses [order] [leaving]

`order` compares the main dispatchers in the test cities, under each response. `leaving` shows what
fairness returns in total earnings, under each rule of leaving. No λ here is tuned.
"""

import argparse
import itertools

from examples.leave_with_the_market import MarketPay
from fairride_agents import Variant, evaluate
from fairride_agents.outputs import text_table

ENV = "FairRide-Cities-v0"
WAGE = 0.4
RESPONSES = {
    "Nobody responds": {},
    f"`log_off={WAGE}`": {"log_off": WAGE},
    "`acceptance=0.8`": {"acceptance": 0.8},
    "`cancellation=0.05`": {"cancellation": 0.05},
}
MYOPIC = {"lookahead": False, "fairness_in": "pay"}
DISPATCHERS = {
    "REASSIGN, λ = 0": Variant(0, **MYOPIC),
    "REASSIGN, λ = 1": Variant(1, **MYOPIC),
    "Lookahead, λ = 0": Variant(0),
    "Lookahead, `welfare`": Variant(0.5, executor="welfare"),
    "Learned, `softmin`": Variant(
        0.5, executor="softmin", lookahead="learned", rebalancing="selective"
    ),
}
SURPLUS = {"city": None, "n_periods": 480, "demand_scale": 0.25, "supply": 1.8}
RULES_OF_LEAVING = {
    "Nobody leaves": None,
    f"Own pay, wage {WAGE}": WAGE,
    f"The market's pay, wage {WAGE}": MarketPay(WAGE),
    "The market's pay, wage 0.65": MarketPay(0.65),  # at which about as many leave as by own pay
}
FAIR = {"REASSIGN, λ = 1": 1, "`welfare`, λ = 0.3": Variant(0.3, executor="welfare")}


def gain(result, name, reference, metric):
    """In percent of the reference's mean, with the 95% interval of the paired differences."""
    found = result.compare(name, reference, metric)
    percent = result.values(reference, metric).mean() / 100
    return f"{found.mean / percent:+.1f} ± {found.margin / percent:.1f}"


def swapped_pairs(result, plain):
    """The pairs of dispatchers whose order in welfare is not that of `plain`."""
    for one, other in itertools.combinations(DISPATCHERS, 2):
        difference = result.compare(one, other)
        before = plain.compare(one, other)
        if difference.mean * before.mean < 0:
            yield f"{one} less {other} was {before} s, and is {difference} s"


def order(**options):
    results = {
        title: evaluate(DISPATCHERS, ENV, **settings, **options)
        for title, settings in RESPONSES.items()
    }
    reference, *others = DISPATCHERS
    rows = [
        {"Dispatcher": name}
        | {title: gain(result, name, reference, "welfare") for title, result in results.items()}
        for name in others
    ]
    print(f"Welfare, in percent over {reference}:", text_table(rows), sep="\n\n", end="\n\n")
    for title, result in results.items():
        swapped = "; ".join(swapped_pairs(result, results["Nobody responds"]))
        print(f"{title}: {f'these swap: {swapped}' if swapped else 'the order holds'}")


def leaving(**options):
    rows = []
    for title, rule in RULES_OF_LEAVING.items():
        settings = SURPLUS | {"log_off": rule, "rebalancing": False}
        result = evaluate({"λ = 0": 0, **FAIR}, ENV, **settings, **options)
        left = result.values("λ = 0", "logged_off_share").mean() if rule else 0
        rows.append(
            {"Rule": title, "Left": f"{left:.0%}"}
            | {name: gain(result, name, "λ = 0", "efficiency") for name in FAIR}
        )
    print("\nTotal earnings, in percent over λ = 0:", text_table(rows), sep="\n\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["order", "leaving"])
    parser.add_argument("--episodes", type=int, default=32)
    parser.add_argument("--seed", type=int, default=36)
    parser.add_argument("--workers", type=int)
    options = vars(parser.parse_args()) | {"baselines": False}
    parts = options.pop("parts")
    for part in (order, leaving):
        if part.__name__ in parts:
            part(**options)


if __name__ == "__main__":
    main()
