"""Reads XML into elements."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from adapters.schema.errors import InputError
from adapters.schema.validation import quote

MAX_DEPTH = 100
MAX_ELEMENTS = 1_000_000

_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")


def declared_code_page(data: bytes, path: Path) -> str | None:
    """The legacy encoding that an XML file declares. A claim of Unicode often outlives a conversion."""
    found = _ENCODING.match(data[:1024])
    name = found[1].decode() if found else None
    if name is None or name.lower().startswith("utf"):
        return None
    try:
        "<".encode(name)
    except (LookupError, UnicodeError):
        raise InputError(f"{path}: unknown encoding {quote(name)}; save the file as UTF-8") from None
    return name


def parse_xml(text: str, path: Path) -> Element:
    """Parses elements and their attributes, without text or namespaces.

    It drives expat itself, since ElementTree's parser cannot be stopped before it expands entities.
    """
    parser, builder = expat.ParserCreate(namespace_separator=" "), TreeBuilder()
    depth = count = 0

    def refuse(cause: str) -> None:
        raise InputError(f"{path}: line {parser.CurrentLineNumber}: {cause}")

    def doctype(_name: str, _system: str | None, _public: str | None, has_declarations: bool) -> None:
        if has_declarations:
            refuse("a DOCTYPE with declarations is refused, since its entities can expand without limit")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MAX_DEPTH:
            refuse(f"elements are nested more than {MAX_DEPTH} deep")
        if count > MAX_ELEMENTS:
            refuse(f"there are more than {MAX_ELEMENTS:,} elements")
        builder.start(tag.rpartition(" ")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(" ")[2])

    parser.StartDoctypeDeclHandler, parser.StartElementHandler, parser.EndElementHandler = doctype, start, end
    try:
        parser.Parse(_DECLARATION.sub(r"\1", text), True)  # the text is decoded, whatever it declares
    except expat.ExpatError as error:
        raise InputError(f"{path}: not valid XML: {error}") from None
    return builder.close()
