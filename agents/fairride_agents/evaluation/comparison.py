"""The one way in which policies are compared: tune on validation episodes, then test on others."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fairride_agents.evaluation import baselines as families_of
from fairride_agents.evaluation import cautions as checks
from fairride_agents.evaluation.episodes import playing
from fairride_agents.evaluation.protocol import (
    default_episodes,
    held_out_days,
    split_for_testing,
    validation_days,
)
from fairride_agents.evaluation.record import Plan, write_record
from fairride_agents.evaluation.results import FAIREST, Results
from fairride_agents.evaluation.warned import Cautions
from fairride_agents.outputs import whole_folder, write_csv
from fairride_agents.parallel import Compute
from fairride_agents.policies.adapters import Variant, as_policy, default_name, innermost, origin_of
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.entry import Entry, enter, task_for
from fairride_gym import InputError
from fairride_gym.data.splits import Split
from fairride_gym.simulation import Scenario


class Evaluation(Results):
    """The result of `evaluate`. Print it for the table and the verdicts."""

    def save(self, out: str | Path | None = None) -> Path:
        """Write the episodes, the settings, a plot and the HTML report into a new folder."""
        from fairride_agents.report import write_report  # Matplotlib takes long to import

        with whole_folder(out, "evaluate") as (folder, partial):
            write_csv(partial / "episodes.csv", self.rows())
            write_record(self, partial)
            write_report(self, partial)
        return folder


def evaluate(
    policies: Any = None,
    env: str | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    baselines: bool = True,
    workers: int | None = 1,
    ray: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> Evaluation:
    """Play every policy on the same test episodes, beside the tuned baselines.

    Args:
        policies: one policy, a list of them or a dict of them by name. A policy is a callable
            from an observation to an action, a number, a Stable-Baselines3 model, a `Wrapped` or
            a `Variant`. A list inside the dict is one method, trained with several seeds.
        env: the environment's id. `settings` are its keywords; `dates` are the test dates. What
            is left open is as in the first policy's training, or else `FairRide-v0`'s.
        episodes: test episodes for each policy: 200, or fewer by default where they have shifts and
            are long. Half as many validation episodes tune the baselines.
        seed: chooses the block of test episodes.
        baselines: False plays only `policies`, and compares them with the first.
        workers: local processes, or None for one on each core.
        ray: the address of a Ray cluster to use instead.
    """
    own, compute = named(policies), Compute(workers, ray)
    task = task_for(own.values(), env, settings)
    return evaluate_task(Plan(own, task, episodes, seed, baselines), compute, progress)


def evaluate_task(plan: Plan, compute: Compute, progress: bool = True) -> Evaluation:
    own, task, episodes, seed, baselines, sources = plan
    if not own and not baselines:
        raise InputError("There is nothing to evaluate. Give a policy, or leave baselines on.")
    if task.settings.get("split") not in (None, "test"):
        raise InputError("evaluate sets validation and test data apart by itself. Leave out split.")
    task = task.without("split")
    scenario = task.try_out()
    seeds_of = {name: runs_of(name, policy) for name, policy in own.items()}
    members = {name: policy for seeds in seeds_of.values() for name, policy in seeds.items()}
    if len({*members, *own}) < sum(len({name, *seeds}) for name, seeds in seeds_of.items()):
        raise InputError("A policy has the name of another's training seed. Give it another.")
    entries = enter(task, members)
    seen = {n: {d for each in seeds_of[n] for d in entries[each].origin.dates} for n in own}
    split = _choose_dates(seen, scenario)
    episodes = default_episodes(task.config) if episodes is None else episodes
    in_cities = task.config.draws_cities
    days = held_out_days(split.test, episodes, seed, in_cities)

    families = families_of.candidates(task.config) if baselines else {}
    context = families_of.papers_dispatcher(task.config) if baselines else {}
    starts, untrained = _starts(seeds_of, entries)
    rivals = {
        n: p for family in (context, *families.values(), untrained) for n, p in family.items()
    }
    for name in own.keys() & rivals.keys():
        if rivals[name] != own[name]:
            raise InputError(f"{name!r} is the name of a baseline. Give your policy another.")
    entries = enter(task, rivals) | entries
    tried = seeds_of or {"The dispatcher": {FAIREST: rivals[FAIREST]}}
    cautions = Cautions()
    cautions.add(checks.of_dates(split, seen, scenario, baselines))
    cautions.add(checks.of_entries(tried, entries, days[0]))

    with playing(entries, compute, len(entries) * episodes, cautions=cautions) as play:
        tuning_days = validation_days(split.validation, (episodes + 1) // 2, in_cities)
        tuned = families_of.tune(families, tuning_days, play, progress)
        fixed = tuple(families.get(families_of.FIXED, ()))
        last = [each for name in own for each in (starts.get(name), *seeds_of[name]) if each]
        names = list(dict.fromkeys([*context, *fixed, *tuned.values(), *last]))
        played = play(names, days, "testing" if progress else None)
    cautions.add(checks.of_play(seeds_of, played))
    cautions.add(checks.of_tuning(families, tuned))

    inner = {name: innermost(policy) for name, policy in members.items()}
    return Evaluation(
        task=task,
        city=scenario.description,
        split=split,
        episodes=played,
        own=tuple(own),
        starts=starts,
        tuned=tuned,
        training={
            n: p.training for n, p in inner.items() if isinstance(p, Controller) and p.training
        },
        fixed=fixed,
        context=tuple(context),
        seed=seed,
        given=dict(own),
        sources=dict(sources),
        cautions=cautions.texts,
        methods={name: tuple(seeds) for name, seeds in seeds_of.items() if len(seeds) > 1},
        changes={name: entries[name].changes for name in members},
    )


def _choose_dates(seen: Mapping[str, set[str]], scenario: Scenario) -> Split:
    config, dates = scenario.config, scenario.playable(scenario.all_dates)
    # No date can be held out from a policy that has seen them all, so it has no say.
    avoided = {date for each in seen.values() if not each >= set(dates) for date in each}
    chosen = config.dates and scenario.playable(config.dates)
    return split_for_testing(dates, chosen, avoided, config.midnights)


def runs_of(name: str, policy: Any) -> dict[str, Any]:
    """A method's runs by name. Any other policy is its own one run."""
    runs = policy if isinstance(policy, list) else [policy]
    if len(runs) == 1:
        return {name: runs[0]}
    if not runs or len({id(innermost(run)) for run in runs}) < len(runs):
        raise InputError(f"{name} needs a list of different runs, one for each training seed.")
    seeds = [origin_of(run).seed for run in runs]
    if None in seeds or len(set(seeds)) < len(runs):
        return {f"{name}, run {number}": run for number, run in enumerate(runs, 1)}
    return {f"{name}, seed {seed}": run for seed, run in zip(seeds, runs, strict=True)}


def _starts(
    methods: Mapping[str, Mapping[str, Any]], entries: Mapping[str, Entry]
) -> tuple[dict[str, str], dict[str, Any]]:
    """Each controller's name before training, and those policies.

    Untrained networks put out 0, so those with one steering are one policy, played once.
    """
    starts = {
        name: Variant(policy.start, **entries[first].changes)
        for name, ((first, policy), *_) in ((n, seeds.items()) for n, seeds in methods.items())
        if isinstance(policy, Controller) and policy.start
    }
    shared = len(starts) > 1 and len({repr(each.policy.steering) for each in starts.values()}) == 1
    names = {name: f"{'PPO' if shared else name} before training" for name in starts}
    return names, {names[name]: start for name, start in starts.items()}


def named(policies: Any) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        return {
            str(name): [*map(as_policy, one)] if isinstance(one, list | tuple) else as_policy(one)
            for name, one in policies.items()
        }
    if isinstance(policies, str | Path):
        raise InputError(f"Load the controller first: load_controller({str(policies)!r}).")
    if not isinstance(policies, list | tuple):
        policies = [] if policies is None else [policies]
    found: dict[str, Any] = {}
    for policy in map(as_policy, policies):
        name = default_name(policy)
        found[f"{name} {len(found) + 1}" if name in found else name] = policy
    return found
