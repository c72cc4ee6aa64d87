"""Which figures an evaluation's report has, with their titles and captions."""

from fairride_agents.evaluation.paired import PairedEpisodes
from fairride_agents.report import figures, maps
from fairride_agents.report.page import Section
from fairride_gym.simulation.clock import HOUR

_AVERAGED = "Averaged over the test episodes."


def sections(result: PairedEpisodes) -> list[Section]:
    """Only those that have something to show. A loaded result may lack curves, and has no roads."""
    found = []
    firsts = [episodes[0] for episodes in result.episodes.values()]

    caption = "Up and to the right is better."
    found.append(
        Section("frontier", "Efficiency against fairness", caption, figures.frontier(result))
    )
    if all(each.profile for each in firsts) and not result.task.config.draws_cities:
        if result.task.config.length > HOUR:
            found.append(Section("hours", "Hour by hour", _AVERAGED, figures.hour_by_hour(result)))
        if result.task.can_play:
            title = "Where riders are served"
            caption = f"By the area of the pickup; grey has too few requests to tell. {_AVERAGED}"
            found.append(Section("service", title, caption, maps.service_map(result)))
    if all(len(each.lambdas) for each in firsts):
        found.append(Section("lambda", "λ over the episode", _AVERAGED, figures.schedules(result)))
        found.append(Section("earnings", "Drivers' earnings", _AVERAGED, figures.earnings(result)))
    if figures.fleets_can_be_compared(result):
        caption = (
            f"Against {result.reference}, with 95% intervals where a band has several episodes."
        )
        found.append(Section("fleets", "By fleet size", caption, figures.by_fleet_size(result)))
    if result.task.can_play and maps.mean_maps(result):
        caption = "What a policy adds for ending a trip in each area, averaged over all steps."
        found.append(Section("areas", "The areas' values", caption, maps.area_values(result)))
    if result.training:
        tasks = {f"{record['env']} on {record['city']}" for record in result.training.values()}
        caption = f"On the validation episodes of {' and '.join(sorted(tasks))}."
        found.append(Section("learning", "Learning curve", caption, figures.learning_curve(result)))
    return found
