"""What every result can do: print, display, export, save, load and combine."""

import abc
import functools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from fairride_agents.outputs import text_table, whole_folder, write_csv
from fairride_agents.report.page import Section, page, words_and_tables
from fairride_agents.report.tables import Table, as_latex, latex_text
from fairride_gym import InputError
from fairride_gym._util.storage import write_text
from fairride_gym.errors import suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_FORMATS = ("pdf", "svg", "png")


class Results(abc.ABC):
    """The base of what `evaluate` and `benchmark` return.

    Attributes:
        cautions: whatever puts the figures in doubt, and every warning of the run.
    """

    COMMAND: ClassVar[str]  # that makes such results
    FILE_NAME: ClassVar[str]  # of the record in their folder
    cautions: tuple[str, ...]

    @abc.abstractmethod
    def findings(self) -> Iterable[str]:
        """The verdicts, in words."""

    @abc.abstractmethod
    def notes(self) -> list[str]:
        """What was played, and how to read the figures."""

    @abc.abstractmethod
    def tables(self) -> list[Table]:
        """The main one comes first."""

    @abc.abstractmethod
    def rows(self) -> list[dict[str, Any]]:
        """A row for each episode of each policy, as in `episodes.csv`."""

    @abc.abstractmethod
    def summary_rows(self) -> list[dict[str, Any]]:
        """A row of numbers for each policy, as in `summary.csv`."""

    @abc.abstractmethod
    def _sections(self) -> list[Section]: ...

    @abc.abstractmethod
    def _write_record(self, folder: Path) -> None:
        """All that `_read` needs besides `episodes.csv`."""

    @classmethod
    @abc.abstractmethod
    def _read(cls, folder: Path) -> Self: ...

    @abc.abstractmethod
    def _combined_with(self, other: Self) -> Self: ...

    def __str__(self) -> str:
        parts = [f"Caution: {caution}" for caution in self.cautions]
        parts += self.findings()
        main, *others = self.tables()
        parts.append(self._printed(main))
        parts += [f"{table.title}:\n{self._printed(table)}" for table in others]
        parts.append("\n".join(self.notes()))
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return str(self)

    def _printed(self, table: Table) -> str:
        return text_table(row for n, row in enumerate(table.rows) if table.kind_of(n) != "minor")

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return words_and_tables(self.cautions, self.findings(), self.tables(), self.notes())

    def to_pandas(self) -> Any:
        """A data frame with a row for each episode of each policy."""
        try:
            import pandas  # type: ignore[import-untyped, unused-ignore]
        except ModuleNotFoundError as error:
            raise ImportError(
                "to_pandas needs pandas. Run: pip install pandas. rows() gives the same as dicts."
            ) from error
        return pandas.DataFrame(self.rows())

    def to_csv(self, path: str | Path) -> None:
        """Write a row of means and intervals for each policy."""
        write_csv(Path(path), self.summary_rows())

    def to_latex(self, table: str | None = None, columns: Sequence[str] | None = None) -> str:
        """A LaTeX `tabular`, which needs no package. Any cautions come first, as comments.

        Args:
            table: the title of one of `tables()`. By default it is the first.
            columns: the titles of those to keep, after the column of names.
        """
        by_title = {each.title: each for each in self.tables()}
        if table is not None and table not in by_title:
            raise InputError(f"There is no table {table!r}. {suggest(str(table), by_title)}")
        chosen = by_title[table or next(iter(by_title))]
        if columns is not None:
            of_names, *titles = chosen.rows[0]
            kept = [of_names, *([columns] if isinstance(columns, str) else columns)]
            for title in kept:
                if title not in chosen.rows[0]:
                    raise InputError(f"There is no column {title!r}. {suggest(title, titles)}")
            chosen = chosen._replace(rows=[{t: row[t] for t in kept} for row in chosen.rows])
        comments = [f"% Caution: {latex_text(caution)}\n" for caution in self.cautions]
        return "".join(comments) + as_latex(chosen)

    def figures(self) -> dict[str, "Figure"]:
        """The report's Matplotlib figures, by name."""
        return {section.name: section.figure for section in self._sections()}

    def save_figures(self, folder: str | Path, format: str = "pdf") -> list[Path]:
        """Write each figure into `folder`, as "pdf", "svg" or "png". Return the files."""
        from fairride_agents.plotting import save_figure  # Matplotlib takes long to import

        if format not in FIGURE_FORMATS:
            raise InputError(f"There is no format {format!r}. {suggest(format, FIGURE_FORMATS)}")
        Path(folder).mkdir(parents=True, exist_ok=True)
        files = []
        for name, figure in self.figures().items():
            files.append(Path(folder, f"{name}.{format}"))
            save_figure(figure, files[-1])
        return files

    def save(self, out: str | Path | None = None) -> Path:
        """Write the episodes, the tables, a plot and the HTML report into a new folder."""
        with whole_folder(out, self.COMMAND) as (folder, partial):
            self._write_data(partial)
            self._write_report(partial)
        return folder

    def _write_data(self, folder: Path) -> None:
        write_csv(folder / "episodes.csv", self.rows())
        self._write_record(folder)

    def _write_report(self, folder: Path) -> None:
        from fairride_agents.plotting import save_figure  # Matplotlib takes long to import

        self.to_csv(folder / "summary.csv")
        write_text(folder / "table.tex", self.to_latex())
        sections = self._sections()
        frontier = next(section for section in sections if section.name == "frontier")
        save_figure(frontier.figure, folder / "frontier.png")
        write_text(folder / "report.html", page(self._repr_html_(), sections))

    @classmethod
    def load(cls, folder: str | Path, *more: str | Path) -> Self:
        """The result that was saved in `folder`, combined with those in any `more`.

        Nothing is played, imported or unpickled.
        """
        first, *others = (cls._checked_read(Path(each)) for each in (folder, *more))
        return first.combine(*others)

    @classmethod
    def _checked_read(cls, path: Path) -> Self:
        folder = path.parent if path.is_file() else path
        kinds: list[Any] = [k for k in Results.__subclasses__() if (folder / k.FILE_NAME).is_file()]
        if not kinds:
            raise InputError(f"{folder} holds no results. Give the folder that they were saved in.")
        if not issubclass(kinds[0], cls):
            raise InputError(
                f"{folder} holds another kind of result. Use {kinds[0].__name__}.load."
            )
        try:
            result: Self = kinds[0]._read(folder)
        except InputError:
            raise
        except FileNotFoundError as error:
            raise InputError(
                f"{error.filename} is missing. Restore it, since loading needs the whole folder."
            ) from error
        except (LookupError, TypeError, ValueError, AttributeError, EOFError) as error:
            raise InputError(
                f"The results in {folder} are damaged ({error}). Restore them from a copy."
            ) from error
        return result

    def combine(self, *others: Self) -> Self:
        """One result with the policies of all. It is refused unless their episodes are the same."""
        for other in others:
            if type(other) is not type(self):
                raise cannot_combine(f"one is {type(self).__name__} and one {type(other).__name__}")
        return functools.reduce(lambda ours, theirs: ours._combined_with(theirs), others, self)


def cannot_combine(reason: str, cure: str = "Play the policies in one run.") -> InputError:
    return InputError(f"The results cannot be combined: {reason}. {cure}")
