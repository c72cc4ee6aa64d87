"""A table of formatted cells, as HTML and as LaTeX. In both, a user's text stays text."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple

_CODE = re.compile(r"`([^`\n]+)`")


class Table(NamedTuple):
    """Rows that share their keys.

    Attributes:
        kinds: for each row, if any has one: "own" for the caller's, "seed" for a training seed,
            and "minor" for one that is left out in the terminal.
        chapters: the heading that goes above a row, by the row's number.
    """

    title: str
    caption: str
    rows: Sequence[Mapping[str, str]]
    kinds: Sequence[str] = ()
    chapters: Mapping[int, str] = {}

    def kind_of(self, row: int) -> str:
        """Where all rows are the caller's, none needs to stand out."""
        return self.kinds[row] if set(self.kinds) - {"own"} else ""


def as_html(table: Table) -> str:
    lines = [_html_row(table.rows[0], "th", "")]
    for number, row in enumerate(table.rows):
        if chapter := table.chapters.get(number):
            cell = f'<td colspan="{len(row)}">{escape(chapter)}</td>'
            lines.append(f'<tr class="chapter">{cell}</tr>\n')
        lines.append(_html_row(row.values(), "td", table.kind_of(number)))
    heading = f"<h2>{escape(table.title)}</h2><p>{escape(table.caption)}</p>"
    return f'{heading}<div class="wide"><table>{"".join(lines)}</table></div>'


def html_text(text: str) -> str:
    """Escaped. Words between backticks are set as code."""
    return _CODE.sub(r"<code>\1</code>", escape(text))


def _html_row(cells: Iterable[str], tag: str, kind: str) -> str:
    inside = "".join(f"<{tag}>{html_text(cell)}</{tag}>" for cell in cells)
    return f'<tr class="{kind}">{inside}</tr>\n'


def as_latex(table: Table) -> str:
    """A `tabular` that needs no package. The caller's rows have their names in bold."""
    titles = list(table.rows[0])
    lines = [
        rf"\begin{{tabular}}{{l{'r' * (len(titles) - 1)}}}",
        r"\hline",
        " & ".join(map(latex_text, titles)) + r" \\",
        r"\hline",
    ]
    for number, row in enumerate(table.rows):
        name, *figures = map(latex_text, row.values())
        if table.kind_of(number) == "own":
            name = rf"\textbf{{{name}}}"
        elif table.kind_of(number) == "seed":
            name = rf"\quad {name}"
        figures = [re.sub(r"(?<![\w}])-(?=\d)", "$-$", figure) for figure in figures]
        lines.append(" & ".join([name, *figures]) + r" \\")
    lines += [r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


_IN_LATEX = {
    **{special: f"\\{special}" for special in "&%$#_{}"},
    **{opener: f"{{{opener}}}" for opener in "[]*"},  # the line end before them would read them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "ζ": "zeta", "η": "eta",
    "θ": "theta", "ι": "iota", "κ": "kappa", "λ": "lambda", "μ": "mu", "ξ": "xi", "π": "pi",
    "ρ": "rho", "σ": "sigma", "τ": "tau", "φ": "phi", "χ": "chi", "ψ": "psi", "ω": "omega",
    "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Σ": "Sigma", "Ω": "Omega",
}  # fmt: skip
# By the combining character: grave, acute, circumflex, tilde, umlaut, ring, caron and cedilla
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~",
    "\u0308": '"', "\u030a": "r", "\u030c": "v", "\u0327": "c",
}  # fmt: skip


def latex_text(text: str) -> str:
    """Text that pdflatex prints as it is. Words between backticks are set as code."""
    parts = []
    for place, part in enumerate(_CODE.split(text)):
        spelled = "".join(map(_latex_character, part))
        spelled = re.sub(r"-(?=-)", "-{}", spelled)  # hyphens would be joined into a dash
        parts.append(rf"\texttt{{{spelled}}}" if place % 2 else spelled)
    return "".join(parts)


def _latex_character(character: str) -> str:
    if character in _IN_LATEX:
        return _IN_LATEX[character]
    if character in _GREEK:
        return f"$\\{_GREEK[character]}$"
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    apart = unicodedata.normalize("NFD", character)  # a letter, and then its accents
    if apart[0].isascii() and apart[0].isalpha() and apart[1:] in _ACCENTS:
        return f"\\{_ACCENTS[apart[1]]}{{{apart[0]}}}"
    return f"(U+{ord(character):04X})"  # pdflatex has no font for it
