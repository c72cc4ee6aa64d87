"""An evaluation in words: the verdicts, and what was played."""

from fairride_agents.evaluation.baselines import FIXED, RULES, TITLES
from fairride_agents.evaluation.paired import EFFICIENT, FAIREST, PairedEpisodes
from fairride_agents.task import spelled
from fairride_gym.simulation.metrics import earnings_unit


def findings(result: PairedEpisodes) -> list[str]:
    """A paragraph on each of the caller's policies, and one on any published rows."""
    rows = sorted(dict(result.published), key=result.merit, reverse=True)
    paragraphs = []
    for name in result.own:
        if name in rows[1:]:
            continue
        others = rivals(result)
        if name in result.starts:
            others[result.starts[name]] = "its own start"
        if name not in rows and rows:
            others[rows[0]] = f"the best published row here ({rows[0]})"
        elif rows[1:]:
            others[rows[1]] = f"the next best published row here ({rows[1]})"
        lines = [_against(result, name, other, others[other]) for other in others if other != name]
        if result.tuned:
            lines += _price_of_fairness(result, name)
        if lines:
            paragraphs.append("\n  ".join([_headline(result, name), *lines]))
    return paragraphs


def rivals(result: PairedEpisodes) -> dict[str, str]:
    """The baselines that a policy is measured against in words, and how to call each."""
    chosen = result.reference
    if not result.tuned:
        return {chosen: chosen}
    best = str(result.best_in_hindsight)
    titles = {chosen: f"{chosen}, the fixed λ chosen on validation"}
    if best == chosen:
        titles[chosen] += " and also the best in hindsight"
    else:
        titles[best] = f"{best}, the best fixed λ in hindsight"
    for family, name in result.tuned.items():
        if family in RULES and name == result.strongest_rule:
            titles[name] = f"the tuned {TITLES[family]}, the strongest rule here"
        elif family not in (FIXED, *RULES):
            titles[name] = f"another dispatcher ({name})"
    return titles


def _against(result: PairedEpisodes, name: str, other: str, title: str) -> str:
    gain = result.compare(name, other)
    objective = result.scoring.title(result.scoring.objective)
    return f"{objective} against {title}: {gain.verdict} ({gain})."


def _headline(result: PairedEpisodes, name: str) -> str:
    if not result.fixed:
        return f"{name}:"
    verdicts = {result.compare(name, fixed).verdict for fixed in result.fixed}
    if verdicts == {"better"}:
        return f"{name} beats every fixed λ that was tried."
    if "worse" in verdicts:
        return f"{name} loses to a fixed λ."
    return f"{name} is not clearly better than the best fixed λ."


def _price_of_fairness(result: PairedEpisodes, name: str) -> list[str]:
    if not {EFFICIENT, FAIREST} <= set(result.episodes):
        return []
    worst = result.values(name, "fairness").mean()
    worst_of_the_fairest = result.values(FAIREST, "fairness").mean()
    if worst < 0 or worst_of_the_fairest <= 0:
        return []
    text = f"Its worst driver earns {worst / worst_of_the_fairest:.1%} of what λ = 1's does"
    full_loss = result.compare(EFFICIENT, FAIREST, "mean_utility")
    loss = result.compare(EFFICIENT, name, "mean_utility").mean
    if full_loss.low > 0 and loss >= 0:  # otherwise there is no loss to take a share of
        text += f", for {loss / full_loss.mean:.0%} of λ = 1's loss of efficiency"
    return [text + "."]


def heading(result: PairedEpisodes) -> str:
    """What was played, in a few sentences."""
    count = len(result.days)
    episodes = f"{count} test episode{'s' if count > 1 else ''}"
    text = f"{result.task.env_id} on {result.city}: {episodes} for each policy"
    if dates := result.split.test:
        text += f", on {', '.join(dates) if len(dates) < 4 else f'{dates[0]} to {dates[-1]}'}"
    cities = {day.city for day in result.days} - {None}
    if cities:
        text += f", in {len(cities)} test cities"

    config = result.task.config
    weight = config.fairness_weight
    over = "cities" if cities else "episodes"
    if result.methods:
        over += " and training seeds"
    text += (
        f". Earnings are in {earnings_unit(config)[0]}, welfare is {1 - weight:g} × mean + "
        f"{weight:g} × worst, and ± is a paired 95% interval over {over}. The wait is that of "
        "served riders, in seconds, so serving fewer can lower it."
    )
    if result.tuned:
        text += f" Baselines were chosen on {(count + 1) // 2} validation episodes."
    return " ".join([text, *result.scoring.explanations()])


def settings(result: PairedEpisodes) -> list[str]:
    """Every setting that is not the id's own."""
    lines = [f"Settings: {spelled(result.task.settings)}"] if result.task.settings else []
    tuned_to = dict(result.published)
    for name in result.own:
        runs = result.methods.get(name, [name])
        if name in tuned_to:
            lines.append(f"{name} is the published row, tuned here to: {tuned_to[name]}")
            continue
        changes = {run: spelled(result.changes.get(run, {})) for run in runs}
        if len(set(changes.values())) == 1:
            changes = {name: changes[runs[0]]}
        lines += [f"{run} plays with: {text}" for run, text in changes.items() if text]
    return lines
