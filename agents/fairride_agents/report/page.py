"""A result as one HTML page. It loads nothing from elsewhere, and all its text is escaped."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, NamedTuple

from fairride_agents.report.tables import Table, as_html, html_text

if TYPE_CHECKING:  # Matplotlib takes long to import
    from matplotlib.figure import Figure

_OF_THE_PAGE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 76rem; margin: 2rem auto;
  padding: 0 1rem; }
img { width: 60rem; max-width: 100%; max-height: 44rem; object-fit: contain; }
"""
# A notebook shows these too, so they reach nothing outside the result.
_OF_THE_RESULT = """
.fairride h2 { margin: 2rem 0 0; font-size: 1.2rem; }
.fairride table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
.fairride th, .fairride td { padding: .25rem .6rem; text-align: right;
  border-bottom: 1px solid #8884; }
.fairride td { white-space: nowrap; }
.fairride th:first-child, .fairride td:first-child { text-align: left; }
.fairride .own { background: #ff990026; font-weight: 600; }
.fairride .findings { white-space: pre-wrap; background: #6688aa14; padding: .6rem 1rem; }
.fairride .caution { background: #ee443322; padding: .6rem 1rem; }
.fairride .seed { opacity: .7; }
.fairride .seed td:first-child { padding-left: 2rem; }
.fairride .chapter td { opacity: .7; font-style: italic; padding-top: .7rem; }
.fairride .wide { overflow-x: auto; }
"""


class Section(NamedTuple):
    """A figure of the report. `name` is that of its file."""

    name: str
    title: str
    caption: str
    figure: "Figure"


def words_and_tables(
    cautions: Iterable[str], findings: Iterable[str], tables: Iterable[Table], notes: Iterable[str]
) -> str:
    """All but the figures."""
    parts = [
        f'<style>{_OF_THE_RESULT}</style><div class="fairride">',
        *(f'<p class="caution">Caution: {escape(caution)}</p>' for caution in cautions),
        *map(_finding, findings),
        *(f"<p>{html_text(note)}</p>" for note in notes),
        *map(as_html, tables),
        "</div>",
    ]
    return "\n".join(parts)


def _finding(paragraph: str) -> str:
    headline, line_break, rest = html_text(paragraph).partition("\n")
    return f'<p class="findings"><strong>{headline}</strong>{line_break}{rest}</p>'


def page(body: str, sections: Iterable[Section]) -> str:
    """`body` is HTML."""
    from fairride_agents.plotting import as_data_url  # Matplotlib takes long to import

    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>FairRide report</title><style>{_OF_THE_PAGE}</style><h1>FairRide report</h1>",
        body,
        '<div class="fairride">',
    ]
    for section in sections:
        title = escape(section.title)
        parts.append(f"<h2>{title}</h2><p>{escape(section.caption)}</p>")
        parts.append(f'<img alt="{title}" src="{as_data_url(section.figure)}">')
    parts.append(
        "<p>Every policy played the same episodes. <code>episodes.csv</code> has each, and "
        "<code>summary.csv</code> and <code>table.tex</code> the means.</p></div></html>\n"
    )
    return "\n".join(parts)
