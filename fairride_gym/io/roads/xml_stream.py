"""XML, an element at a time. No entity is expanded, and no DTD or schema is fetched."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element
from xml.parsers import expat

from fairride_gym.errors import InputError
from fairride_gym.io.files import open_text

_BLOCK_CHARACTERS = 1 << 16
# In a document that stands alone, an unknown entity is an error and not dropped in silence.
_DECLARATION = '<?xml version="1.0" standalone="yes"?>'


def entities_refused(path: Path) -> InputError:
    """Entities can name other files, or expand without end."""
    return InputError(f"{path} declares XML entities, which are not read. Save it without.")


def root_tag(path: Path) -> str:
    collector = _Collector(())
    for _ in _parse(path, collector):
        if collector.root:
            break
    return collector.root


def elements(path: Path, *wanted: str) -> Iterator[Element]:
    """The elements at these paths below the root, like "links/link", with their children."""
    collector = _Collector(wanted)
    for _ in _parse(path, collector):
        yield from collector.finished
        collector.finished.clear()


def text_of(element: Element, attribute: str, path: Path) -> str:
    if not (text := element.get(attribute, "").strip()):
        raise InputError(f"{path}: {_describe(element)} has no {attribute}. Export it again.")
    return text


def number_of(element: Element, attribute: str, path: Path) -> float:
    text = text_of(element, attribute, path)
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise InputError(
            f"{path}: {_describe(element)} has the {attribute} {text!r:.40}. Give a number."
        )
    return number


def _describe(element: Element) -> str:
    return f"the {element.tag} {element.get('id', '')!r:.40}".removesuffix(" ''")


class _Collector:
    """Builds the wanted elements, and keeps nothing of the rest."""

    def __init__(self, wanted: tuple[str, ...]) -> None:
        self.root = ""
        self.finished: list[Element] = []
        self._wanted = [path.split("/") for path in wanted]
        self._tags: list[str] = []
        self._open: list[Element] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self.root = self.root or tag
        self._tags.append(tag)
        if self._open or self._tags[1:5] in self._wanted:
            element = Element(tag, attributes)
            if self._open:
                self._open[-1].append(element)
            self._open.append(element)

    def text(self, text: str) -> None:
        if self._open and not text.isspace():
            self._open[-1].text = (self._open[-1].text or "") + text

    def end(self, _: str) -> None:
        self._tags.pop()
        if len(self._open) == 1:
            self.finished.append(self._open[0])
        del self._open[-1:]


def _parse(path: Path, collector: _Collector) -> Iterator[None]:
    """Pauses after each block."""

    def refuse(*_: object) -> NoReturn:
        raise entities_refused(path)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = refuse
    parser.StartElementHandler, parser.EndElementHandler = collector.start, collector.end
    parser.CharacterDataHandler = collector.text
    with open_text(path, "a road network") as file:
        block = _DECLARATION + re.sub(r"^\s*<\?xml\s[^>]*\?>", "", file.read(_BLOCK_CHARACTERS))
        try:
            while block:
                parser.Parse(block, False)
                yield
                block = file.read(_BLOCK_CHARACTERS)
            parser.Parse("", True)
        except expat.ExpatError as error:
            raise InputError(
                f"{path} is XML that is cut off or damaged ({error}). Download or export it again."
            ) from error
        yield
