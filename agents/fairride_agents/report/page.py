"""The report's HTML. It loads nothing from elsewhere, and all text in it is escaped."""

import base64
import io
import json
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from fairride_agents.plotting import save_figure, style
from fairride_agents.report import figures
from fairride_agents.results import Results
from fairride_gym.storage import write_text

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
.wide { overflow-x: auto; }
"""


def write_report(result: Results, folder: Path) -> None:
    """Write `report.html`, and its first figure as `frontier.png`."""
    frontier, weight = figures.frontier(result), result.task.config.fairness_weight
    save_figure(frontier, folder / "frontier.png")
    sections = [
        ("Efficiency against fairness", "Up and to the right is better.", frontier),
        ("λ over the day", "Averaged over the test days.", figures.schedules(result)),
        ("Drivers' earnings", "Averaged over the test days.", figures.earnings(result)),
        (
            "By fleet size",
            f"Against {result.reference}, with 95% intervals.",
            figures.by_fleet_size(result),
        ),
    ]
    if result.training:
        tasks = {f"{record['env']} on {record['city']}" for record in result.training.values()}
        caption = f"On the validation days of {' and '.join(sorted(tasks))}."
        sections.append(("Learning curve", caption, figures.learning_curve(result)))
    settings = json.dumps(result.task.recorded_settings(), ensure_ascii=False)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>FairRide report</title><style>{_CSS}</style><h1>FairRide report</h1>",
        f"<p>{escape(result.heading())} Welfare is {1 - weight:g} × mean + {weight:g} × worst.</p>",
        *(f'<p class="findings">{escape(finding)}</p>' for finding in result.findings()),
        _table(result),
        *(
            f"<h2>{escape(title)}</h2><p>{escape(caption)}</p>{_image(figure, title)}"
            for title, caption, figure in sections
        ),
        "<h2>Method</h2><p>Every policy played the same test days. Baselines were tuned on other "
        "days. Each episode is a row of <code>episodes.csv</code>. Settings that differ from "
        f"the environment's own: <code>{escape(settings)}</code></p></html>\n",
    ]
    write_text(folder / "report.html", "\n".join(parts))


def _table(result: Results) -> str:
    rows = result.table()
    lines = ["<tr>" + "".join(f"<th>{escape(title)}</th>" for title in rows[0]) + "</tr>"]
    for name, row in zip(result.policies, rows, strict=True):
        cells = "".join(f"<td>{escape(cell)}</td>" for cell in row.values())
        lines.append(f'<tr class="{"own" if name in result.own else "baseline"}">{cells}</tr>')
    return '<div class="wide"><table>' + "\n".join(lines) + "</table></div>"


@style()
def _image(figure: Figure, description: str) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'
