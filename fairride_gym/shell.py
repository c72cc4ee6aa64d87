"""Commands that we print for the user to paste into a shell."""

import re
import shlex
import sys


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
