"""Train the network of `lookahead="learned"` again.

    python -m fairride_agents.training.any_city --seed 0 --out runs/any-city

It writes seed-0.npz into --out, and `lookahead="runs/any-city/seed-0.npz"` plays that. The teachers
take most of the time. They are kept in --out and shared by all seeds, so the command also resumes.
"""

import argparse
import functools
from pathlib import Path

import torch
from tqdm import tqdm

from fairride_agents.parallel import Compute
from fairride_agents.training.any_city.fit import fit
from fairride_agents.training.any_city.lessons import lesson_in


def train(out: Path, seed: int, n_markets: int, compute: Compute) -> Path:
    """Learn a teacher and a lesson in each market, and fit the network to all of them."""
    path = out / f"seed-{seed}.npz"
    if path.exists():
        raise SystemExit(f"{path} exists. Choose another --seed or --out, or delete it.")
    learn = functools.partial(lesson_in, teachers=out / "teachers", seed=seed)
    finished = tqdm(compute.run(learn, range(n_markets)), "markets", n_markets, disable=None)
    lessons = dict(iter(finished))
    network, error = fit([lessons[number] for number in range(n_markets)], seed)
    network.save(path)
    print(f"Wrote {path}. Its error in training is {error:.0f} s.")
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("runs/any-city"))
    parser.add_argument("--markets", type=int, default=240)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    torch.set_num_threads(1)  # faster for so small a network, and the same on any number of cores
    train(given.out, given.seed, given.markets, Compute(given.workers))


if __name__ == "__main__":
    main()
