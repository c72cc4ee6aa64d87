"""Printing: notices, progress, commands to paste into a shell, and symbols that a stream lacks."""

import codecs
import functools
import io
import os
import re
import shlex
import sys

_PROGRESS_WIDTH = 60

_already_said: set[str] = set()
_n_steps_shown = 0
_is_progress_shown = False


def notify(message: str) -> None:
    """Tell the user on stderr, once, unless `FAIRRIDE_QUIET` is set."""
    if message not in _already_said and not os.environ.get("FAIRRIDE_QUIET"):
        _already_said.add(message)
        print(f"fairride: {message}", file=sys.stderr, flush=True)


def show_progress(step: str) -> None:
    """Count a step of some long work, on a line that the next one overwrites.

    Only a terminal or a notebook shows it, since a log would keep every line.
    """
    global _n_steps_shown, _is_progress_shown
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if is_watched and not os.environ.get("FAIRRIDE_QUIET"):
        _n_steps_shown += 1
        _is_progress_shown = True
        _overwrite_the_line(f"fairride: [{_n_steps_shown}] {step}")


def clear_progress() -> None:
    global _is_progress_shown
    if _is_progress_shown:
        _is_progress_shown = False
        _overwrite_the_line("")


def _overwrite_the_line(text: str) -> None:
    padded = text[:_PROGRESS_WIDTH].ljust(_PROGRESS_WIDTH)
    print(padded, end="\r", file=sys.stderr, flush=True)


def typed(*words: object) -> str:
    """The words as one line, quoted for a POSIX shell or, on Windows, for `cmd`."""
    quote = _quote_for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _quote_for_windows(word: str) -> str:
    """Unlike `subprocess.list2cmdline`, this also quotes what only the shell acts on, such as &."""
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    doubled = re.sub(r'\\+(?="|\Z)', r"\g<0>\g<0>", word)  # backslashes escape only before a quote
    return '"' + doubled.replace('"', r"\"") + '"'


SPELLINGS = {
    **{"α": "alpha", "γ": "gamma", "ε": "epsilon", "λ": "lambda", "ρ": "rho", "σ": "sigma"},
    **{"τ": "tau", "χ": "chi", "δ": "delta", "Γ": "Gamma", "Δ": "Delta", "Ω": "Omega", "µ": "u"},
    **{"−": "-", "×": "x", "·": "*", "±": "+/-", "²": "^2", "³": "^3"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "→": "->", "↑": "^", "●": "*", "□": "#", "△": "^"},
    **{"–": "-", "—": "-", "…": "...", "©": "(c)", "ü": "ue"},
    **dict(zip("▁▂▃▄▅▆▇█", "_.:-=+*#", strict=True)),
}
_PREFIX = "fairride-or-"


def spell_missing_symbols(otherwise: str | None = None) -> None:
    """Have stdout and stderr write `lambda` where they would fail on `λ`.

    Their encodings stay. Any other missing character goes to the error handler named `otherwise`,
    by default the stream's own.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.closed and _lacks_some(stream):
            fallback = otherwise or str(stream.errors).removeprefix(_PREFIX)
            codecs.register_error(_PREFIX + fallback, functools.partial(_spell, fallback))
            stream.reconfigure(errors=_PREFIX + fallback)


def _lacks_some(stream: io.TextIOWrapper) -> bool:
    try:
        "".join(SPELLINGS).encode(stream.encoding)
    except UnicodeEncodeError:
        return True
    return False


def _spell(fallback: str, error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    error.end = error.start + 1  # the next character may be of the other kind
    if spelling := SPELLINGS.get(error.object[error.start]):
        return spelling, error.end
    return codecs.lookup_error(fallback)(error)
