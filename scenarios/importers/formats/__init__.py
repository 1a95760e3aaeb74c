"""One reader for each format. Each gives a `Survey`, and the format is told from the content."""

import re
import unicodedata
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.text import decode, located, read_bytes, read_text, unpacked_text
from scenarios.importers.formats.batadv import VIS_DOT, VIS_LINES, read_vis_dot, read_vis_lines
from scenarios.importers.formats.csv_tables import read_csv
from scenarios.importers.formats.dot_draw import DOT_DRAW, as_dot_draw, read_dot_draw
from scenarios.importers.formats.gml import GML, read_gml
from scenarios.importers.formats.graphml import read_graphml
from scenarios.importers.formats.json_graphs import read_json
from scenarios.importers.formats.json_parts import parse
from scenarios.importers.formats.olsrd import TXTINFO, read_txtinfo
from scenarios.importers.formats.recordings import read_recording
from scenarios.importers.formats.unread import LINKS_GO_WITH, refuse_by_name
from scenarios.importers.survey import Notes, Survey

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
#: What a daemon's port sends before its answer, and `nc` saves with it.
_HTTP_HEADER = re.compile(r"HTTP/1\.\d 200.*\n(?:.+\n){0,50}\n")
#: The code fence of a chat or a README, and comment lines above a JSON document.
_WRAPPING = re.compile(r"\A\s*(?:(?:```|//).*\n\s*){1,50}|(?<=\n)```\s*\Z")
#: How each format starts. Text that is none of these is taken for CSV.
_READERS = (
    (VIS_LINES, read_vis_lines),
    (re.compile(r"""\A\s*(?:\{|\[\s*[\[{\]"\d])"""), read_json),
    (re.compile(r"\A\s*<"), read_graphml),
    (GML, read_gml),
    (TXTINFO, read_txtinfo),
    (VIS_DOT, read_vis_dot),
    (DOT_DRAW, read_dot_draw),
)
_HEAD_CHARACTERS = 20_000
_SCENARIO = re.compile(r"^(?:nodes *= *\[|\[\[nodes\]\])", re.MULTILINE)


def read_survey(
    path: str | Path, links: str | Path | None, encoding: str | None, graph: str | None
) -> Survey:
    notes, data = Notes(), read_bytes(path)
    with located(path):
        text = _text(data, encoding, notes)
    head = text.lstrip()[:_HEAD_CHARACTERS]
    reader = next((reader for start, reader in _READERS if start.search(head)), None)
    if (
        links is None
        and reader in (None, read_json)
        and (survey := read_recording(Path(path), data, text, notes))
    ):
        return survey
    if graph is not None and "networkcollection" not in text.lower():
        raise InputError(f"{path}: --graph chooses from a NetJSON NetworkCollection, and this file is none")
    second = None
    if links is not None and reader is read_json:
        second = _document(links, encoding, notes)
    try:
        if reader is None:
            return read_csv(text, str(path), links, encoding, notes)
        with located(path):
            if reader is read_json:
                return as_dot_draw(read_json(text, notes, second, graph))
            if links is not None:
                raise InputError(LINKS_GO_WITH)
            return as_dot_draw(reader(text, notes))
    except InputError:
        with located(path):
            refuse_by_name(head)
        raise


def _text(data: bytes, encoding: str | None, notes: Notes) -> str:
    if data.startswith(b"\x1f\x8b"):
        text = unpacked_text(data, warn=notes.assume)
    else:
        declared = _DECLARED.match(data)
        text = decode(data, encoding or (declared[1].decode() if declared else None), warn=notes.assume)
    text = unicodedata.normalize("NFC", text)
    if _SCENARIO.search(text):
        raise InputError("this is a scenario already; give it to 'fairmesh run'")
    if header := _HTTP_HEADER.match(text):
        text = "\n" * header[0].count("\n") + text[header.end() :]
    return _WRAPPING.sub(lambda match: "\n" * match[0].count("\n"), text)


def _document(path: str | Path, encoding: str | None, notes: Notes) -> object:
    """The JSON in a second file, or its text if it holds none."""
    text = read_text(path, encoding, warn=notes.assume)
    with located(path):
        return parse(text) if text.lstrip().startswith("{") else text
