"""XML, an element at a time. No entity is expanded, and no DTD or schema is fetched."""

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from fairride_gym.errors import InputError
from fairride_gym.io.files import cut_off, open_text

_BLOCK_CHARACTERS = 1 << 16
# In a document that stands alone, an unknown entity is an error and not dropped in silence.
_DECLARATION = '<?xml version="1.0" standalone="yes"?>'


def refuse_entities(text: str, path: Path) -> None:
    """Entities can name other files, or expand without end."""
    if "<!ENTITY" in text:
        raise InputError(f"{path} declares XML entities, which are not read. Save it without.")


def root_tag(path: Path) -> str:
    return str(next(_events(path))[1].tag.rpartition("}")[2])


def elements(path: Path, *wanted: str) -> Iterator[Element]:
    """The elements at these paths below the root, like "links/link", with their children."""
    parents: list[Element] = []
    places = [""]  # the path of each open element
    for event, element in _events(path):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]
            places.append(f"{places[-1][:99]}/{element.tag}".lstrip("/") if parents else "")
            parents.append(element)
            continue
        parents.pop()
        if places.pop() in wanted:
            yield element
        if parents and not any(place in wanted for place in places[:4]):
            del parents[-1][:]  # so that the file is never held whole


def text_of(element: Element, attribute: str, path: Path) -> str:
    if not (text := element.get(attribute, "").strip()):
        raise InputError(f"{path}: {_describe(element)} has no {attribute}. Export it again.")
    return text


def number_of(element: Element, attribute: str, path: Path) -> float:
    text = text_of(element, attribute, path)
    with contextlib.suppress(ValueError):
        if not math.isnan(number := float(text)):
            return number
    raise InputError(
        f"{path}: {_describe(element)} has the {attribute} {text!r:.40}. Give a number."
    )


def _describe(element: Element) -> str:
    return f"the {element.tag} {element.get('id', '')!r:.40}".removesuffix(" ''")


def _events(path: Path) -> Iterator[Any]:
    """Each element as it starts and as it ends."""
    parser: XMLPullParser[Element] = XMLPullParser(("start", "end"))
    with open_text(path, "a road network") as file:
        block = _DECLARATION + re.sub(r"^\s*<\?xml\s[^>]*\?>", "", file.read(_BLOCK_CHARACTERS))
        try:
            while block:
                block += file.readline(_BLOCK_CHARACTERS)
                refuse_entities(block, path)
                parser.feed(block)
                yield from parser.read_events()
                block = file.read(_BLOCK_CHARACTERS)
            parser.close()
            yield from parser.read_events()
        except ParseError as error:
            raise cut_off(path, f"XML ({error})") from error
