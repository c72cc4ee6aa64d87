"""An evaluation as one HTML page. It loads nothing from elsewhere, and all its text is escaped."""

import base64
import io
from collections.abc import Iterable
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from fairride_agents.evaluation.baselines import RULES
from fairride_agents.evaluation.results import Results
from fairride_agents.plotting import save_figure, style
from fairride_agents.report import figures, maps
from fairride_gym._util.storage import write_text

_CSS = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 68rem; margin: 2rem auto;
  padding: 0 1rem; }
h2 { margin: 2rem 0 0; font-size: 1.2rem; }
img { max-width: 100%; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .6rem; text-align: right; border-bottom: 1px solid #e3e3e3; }
td { white-space: nowrap; }
th:first-child, td:first-child { text-align: left; }
.own { background: #fff3e6; font-weight: 600; }
.findings { white-space: pre-wrap; background: #f5f7f9; padding: .6rem 1rem; }
.findings::first-line { font-weight: 600; }
.caution { background: #fdecea; padding: .6rem 1rem; }
.seed { color: #666; }
.seed td:first-child { padding-left: 2rem; }
.chapter td { color: #666; font-style: italic; padding-top: .7rem; }
.wide { overflow-x: auto; }
"""


def write_report(result: Results, folder: Path) -> None:
    """Write `report.html`, and its first figure as `frontier.png`."""
    lines = [f"<p>{escape(line)}</p>" for line in (result.heading(), *result.settings())]
    body = [*lines, _table(result), _by_date(result)]
    write_page(folder, result.findings(), result.cautions, body, _sections(result))


def write_page(
    folder: Path,
    findings: Iterable[str],
    cautions: Iterable[str],
    body: Iterable[str],
    sections: list[tuple[str, str, Figure]],
) -> None:
    """`body` is HTML, and all else is text."""
    save_figure(sections[0][2], folder / "frontier.png")
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>FairRide report</title><style>{_CSS}</style><h1>FairRide report</h1>",
        *(f'<p class="findings">{escape(finding)}</p>' for finding in findings),
        *(f'<p class="caution">Caution: {escape(caution)}</p>' for caution in cautions),
        *body,
        *(
            f"<h2>{escape(title)}</h2><p>{escape(caption)}</p>{_image(figure, title)}"
            for title, caption, figure in sections
        ),
        "<p>Every policy played the same episodes, and <code>episodes.csv</code> has each.</p>",
        "</html>\n",
    ]
    write_text(folder / "report.html", "\n".join(parts))


def _sections(result: Results) -> list[tuple[str, str, Figure]]:
    """Each figure, with its title and caption."""
    averaged = "Averaged over the test episodes."
    against = f"Against {result.reference}, with 95% intervals."
    sections = [
        ("Efficiency against fairness", "Up and to the right is better.", figures.frontier(result)),
        ("λ when vehicles are scarce and plentiful", averaged, figures.schedules(result)),
        ("Drivers' earnings", averaged, figures.earnings(result)),
        ("By fleet size", against, figures.by_fleet_size(result)),
    ]
    if result.episodes_of(result.reference)[0].profile and not result.task.config.draws_cities:
        where = f"By the area of the pickup; grey has too few requests to tell. {averaged}"
        sections[1:1] = [
            ("Hour by hour", averaged, figures.hour_by_hour(result)),
            ("Where riders are served", where, maps.service_map(result)),
        ]
    if maps.mean_maps(result):
        caption = "What a policy adds for ending a trip in each area, averaged over all steps."
        sections.append(("The areas' values", caption, maps.area_values(result)))
    if result.training:
        tasks = {f"{record['env']} on {record['city']}" for record in result.training.values()}
        caption = f"On the validation episodes of {' and '.join(sorted(tasks))}."
        sections.append(("Learning curve", caption, figures.learning_curve(result)))
    return sections


def _table(result: Results) -> str:
    rows, chapter = result.table(), None
    kinds = {name: "seed" for seeds in result.methods.values() for name in seeds}
    kinds |= dict.fromkeys(result.own, "own")
    lines = [_row(rows[0], "th")]
    for name, row in zip(result.policies, rows, strict=True):
        if result.tuned and chapter != (chapter := _chapter(result, name)):
            lines.append(f'<tr class="chapter"><td colspan="{len(row)}">{chapter}</td></tr>')
        lines.append(_row(row.values(), "td", kinds.get(name, "")))
    return f'<div class="wide"><table>{"".join(lines)}</table></div>'


def _by_date(result: Results) -> str:
    caption = "The intervals above hold for these dates, and say nothing of others."
    return titled_table("By date", caption, rows) if (rows := result.date_table()) else ""


def titled_table(title: str, caption: str, rows: list[dict[str, str]]) -> str:
    lines = [_row(rows[0], "th"), *(_row(row.values(), "td") for row in rows)]
    heading = f"<h2>{escape(title)}</h2><p>{escape(caption)}</p>"
    return f'{heading}<div class="wide"><table>{"".join(lines)}</table></div>'


def _row(cells: Iterable[str], tag: str, kind: str = "") -> str:
    return f'<tr class="{kind}">{"".join(f"<{tag}>{escape(c)}</{tag}>" for c in cells)}</tr>\n'


def _chapter(result: Results, name: str) -> str:
    """Each step of the table's story, from the paper's dispatcher to the caller's policies."""
    if name in result.context:
        return "The paper's dispatcher, which values a trip at what it pays now"
    if name in result.fixed:
        return "One λ throughout" + ", with lookahead" * bool(result.task.config.lookahead)
    families = [family for family, tuned in result.tuned.items() if tuned == name]
    if not families:
        return "Your policies"
    return "Tuned rules" if families[0] in RULES else "Other dispatchers, at their best fixed λ"


@style()
def _image(figure: Figure, description: str) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'
