"""A benchmark in words: where each entry stands among the published rows."""

from collections.abc import Iterator, Mapping
from typing import Any

from fairride_agents.benchmarking.standings import Standings
from fairride_agents.benchmarking.tasks import MANIFEST, REFERENCE
from fairride_agents.evaluation.intervals import Interval
from fairride_agents.evaluation.rows import TUNING_EPISODES

_FEWER_RIDERS = 0.02  # served than by the reference, from which that is pointed out
_WORDS = {"better": "better than", "worse": "worse than", "cannot tell": "level with"}

Ranking = Mapping[str, Mapping[str, Any]]


def findings(standings: Standings) -> Iterator[str]:
    """A paragraph on each entry, from the best down."""
    ranking = standings.ranking()
    own = [name for name in ranking if name in standings.own]
    for place, name in enumerate(own):
        lines = _against_the_published(standings, ranking, name)
        for other in own[place + 1 : place + 2]:
            lines.append("It is " + _against(standings, name, other, "your next entry"))
        fewer = ranking[REFERENCE]["served"] - ranking[name]["served"]
        if fewer > _FEWER_RIDERS:
            lines.append(f"{name} serves {100 * fewer:.1f} points fewer riders than the reference.")
        yield "\n  ".join(lines)


def _against_the_published(standings: Standings, ranking: Ranking, name: str) -> list[str]:
    figures = ranking[name]
    task = figures["lowest_task"]
    of_its_own = (
        f"It scores {figures['score'].shown(1)}, and {task_gain(figures, task).shown(1)} in its "
        f"lowest task, {task}."
    )
    if not standings.published:
        return [f"{name} is {_against(standings, name, REFERENCE)}", of_its_own]

    everyone = standings.everyone
    rows = [row for row in ranking if standings.is_published(row)]
    seen = everyone[name].cities_seen
    peer = next(row for row in rows if everyone[row].cities_seen <= seen)
    rule = next(row for row in rows if not everyone[row].learns)
    cities = f"at most {seen}" if seen else "none"
    of_the_peer = f"the best published row that was trained in {cities} of the tasks' cities"
    if peer == rule:
        of_the_peer += ", which also learns nothing"
    lines = [f"{name} is {_against(standings, name, peer, of_the_peer)}"]
    if peer != rule:
        lines.append("It is " + _against(standings, name, rule, "the best one that learns nothing"))

    verdicts = {row: standings.compare(name, row) for row in rows if row != name}
    place = 1 + sum(gap.mean < 0 for gap in verdicts.values())
    lines.append(f"{of_its_own} That is place {place} of {len(verdicts) + 1}.")
    level = [row for row, gap in verdicts.items() if gap.verdict == "cannot tell"]
    if others := [row for row in level if row not in (peer, rule)]:
        lines.append(f"It is level with {'; '.join(others)}.")
    return lines


def _against(standings: Standings, name: str, other: str, title: str = "") -> str:
    gap = standings.compare(name, other)
    called = f"{title} ({other})" if title else other
    return f"{_WORDS[gap.verdict]} {called}: {gap.shown(1)} points."


def task_gain(figures: Mapping[str, Any], task: str) -> Interval:
    gain = figures["tasks"][task]
    margin = figures["task_margins"][task]
    return Interval(gain, gain - margin, gain + margin)


def notes(standings: Standings) -> list[str]:
    scoring = standings.scoring
    objective = "welfare" if scoring.objective == "welfare" else scoring.title(scoring.objective)
    episodes = "validation episodes, which are for tuning" if standings.validation else "episodes"
    sentences = [
        f"FairRide benchmark {MANIFEST['version']}, on {len(MANIFEST['tasks'])} tasks of "
        f"{MANIFEST['episodes']} {episodes}. A score is the gain in {objective} over the paper's "
        "dispatcher, in percent, with its 95% interval. It leaves out the two best and the two "
        'worst tasks. "Level" means that the interval of a paired difference includes 0. The wait '
        "is that of served riders, so serving fewer can lower it.",
        *(f"A {scoring.better[name]} {name} counts as better." for name in scoring.sources),
    ]
    if not standings.published:
        sentences.append(
            "The published rows are left out, since they have other episodes or lack the "
            "objective. Give their names as entries to play them here."
        )
    elif scoring.objective != "welfare":
        sentences.append("The published rows and the paper's dispatcher were tuned for welfare.")
    if standings.published and standings.validation:
        sentences.append(f"The published rows were tuned on the first {TUNING_EPISODES} of these.")
    return [" ".join(sentences)]
