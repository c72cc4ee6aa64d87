"""An evaluation as one HTML page. It loads nothing from elsewhere, and all its text is escaped."""

import base64
import io
import json
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from fairride_agents.evaluation.baselines import RULES
from fairride_agents.evaluation.results import Results
from fairride_agents.plotting import save_figure, style
from fairride_agents.report import figures, maps
from fairride_gym._util.storage import write_text

_CSS = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 60rem; margin: 2rem auto;
  padding: 0 1rem; }
h2 { margin: 2rem 0 0; font-size: 1.2rem; }
img { max-width: 100%; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .6rem; text-align: right; border-bottom: 1px solid #e3e3e3; }
th:first-child, td:first-child { text-align: left; }
.own { background: #fff3e6; font-weight: 600; }
.findings { white-space: pre-wrap; background: #f5f7f9; padding: .6rem 1rem; }
.caution { background: #fdecea; padding: .6rem 1rem; }
.chapter td { color: #666; font-style: italic; padding-top: .7rem; }
.wide { overflow-x: auto; }
"""


def write_report(result: Results, folder: Path) -> None:
    """Write `report.html`, and its first figure as `frontier.png`."""
    sections = _sections(result)
    save_figure(sections[0][2], folder / "frontier.png")
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>FairRide report</title><style>{_CSS}</style><h1>FairRide report</h1>",
        f"<p>{escape(result.heading())}</p>",
        *(f'<p class="caution">Caution: {escape(caution)}</p>' for caution in result.cautions),
        *(f'<p class="findings">{escape(finding)}</p>' for finding in result.findings()),
        _table(result),
        *(
            f"<h2>{escape(title)}</h2><p>{escape(caption)}</p>{_image(figure, title)}"
            for title, caption, figure in sections
        ),
        f"<h2>Method</h2><p>{_method(result)}</p></html>\n",
    ]
    write_text(folder / "report.html", "\n".join(parts))


def _sections(result: Results) -> list[tuple[str, str, Figure]]:
    """Each figure, with its title and caption."""
    averaged = "Averaged over the test days."
    against = f"Against {result.reference}, with 95% intervals."
    sections = [
        ("Efficiency against fairness", "Up and to the right is better.", figures.frontier(result)),
        ("λ when vehicles are scarce and plentiful", averaged, figures.schedules(result)),
        ("Drivers' earnings", averaged, figures.earnings(result)),
        ("By fleet size", against, figures.by_fleet_size(result)),
    ]
    if result.episodes[result.reference][0].profile is not None:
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
        caption = f"On the validation days of {' and '.join(sorted(tasks))}."
        sections.append(("Learning curve", caption, figures.learning_curve(result)))
    return sections


def _method(result: Results) -> str:
    text = "Every policy played the same test days. "
    text += "Baselines were tuned on validation days. " * bool(result.tuned)
    text += "Each episode is a row of <code>episodes.csv</code>."
    if settings := result.task.recorded_settings():
        shown = escape(json.dumps(settings, ensure_ascii=False))
        text += f" Settings that differ from the environment's own: <code>{shown}</code>"
    return text


def _table(result: Results) -> str:
    rows = result.table()
    lines = ["<tr>" + "".join(f"<th>{escape(title)}</th>" for title in rows[0]) + "</tr>"]
    chapter = None
    for name, row in zip(result.policies, rows, strict=True):
        if result.tuned and chapter != (chapter := _chapter(result, name)):
            lines.append(f'<tr class="chapter"><td colspan="{len(row)}">{chapter}</td></tr>')
        cells = "".join(f"<td>{escape(cell)}</td>" for cell in row.values())
        lines.append(f'<tr class="{"own" if name in result.own else "baseline"}">{cells}</tr>')
    return '<div class="wide"><table>' + "\n".join(lines) + "</table></div>"


def _chapter(result: Results, name: str) -> str:
    """Each step of the table's story, from the paper's dispatcher to the caller's policies."""
    if name in result.context:
        return "The paper's dispatcher, which values a trip at what it pays now"
    if name in result.fixed:
        return "One λ all day" + ", with lookahead" * result.task.config.lookahead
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
