"""Tells the format of a layout file from its content, and reads it."""

from collections.abc import Sequence
from pathlib import Path

from adapters.files.documents import parse_document, parse_unambiguous
from adapters.files.layout_import.lif import read_lif
from adapters.files.layout_import.opentcs import read_opentcs
from adapters.files.layout_import.source import SourceLayout
from adapters.files.located import located
from adapters.files.text import decode, read_bytes
from adapters.files.xml_documents import declared_code_page, parse_xml
from adapters.schema.errors import InputError

MAX_LAYOUT_BYTES = 64 * 2**20
MAX_NODES = 50_000


def read_layout(path: Path, layout_ids: Sequence[str] = (), vehicle_type: str | None = None) -> SourceLayout:
    """Reads a LIF file or an openTCS plant model. The choices of layouts and vehicle type are for LIF."""

    def parse(text: str) -> SourceLayout:
        first = text.lstrip()[:1]
        if first not in ("<", "{", "") and path.suffix.lower() != ".json":
            raise InputError(
                f"{path}: this is neither LIF, a JSON object, nor an openTCS model, which is XML"
            )
        if first == "<" and (layout_ids or vehicle_type):
            option = "--layout" if layout_ids else "--vehicle-type"
            raise InputError(f"{option}: it is for LIF files, and {path} is XML")
        content = parse_xml(text, path) if first == "<" else parse_document(text, path)
        with located(path):
            if isinstance(content, dict):
                return read_lif(content, layout_ids, vehicle_type)
            return read_opentcs(content)

    data = read_bytes(path, MAX_LAYOUT_BYTES)
    readings = decode(data, path, declared_code_page(data, path))
    layout = parse_unambiguous(readings, path, parse, essence=_ids)
    if len(layout.nodes) > MAX_NODES:
        raise InputError(f"{path}: there are {len(layout.nodes):,} nodes, and at most {MAX_NODES:,} are read")
    return layout


def _ids(layout: SourceLayout) -> object:
    """The texts that end up in the configuration, and so must not depend on a guess of the encoding."""
    return layout.nodes, layout.lanes, [station.id for station in layout.stations], layout.vehicles
