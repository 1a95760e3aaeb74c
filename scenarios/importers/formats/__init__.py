"""One reader for each format. Each gives a `Survey`, and the format is told from the content."""

import re
import unicodedata
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.text import decode, located, read_bytes
from scenarios.importers.formats.batadv import VIS_DOT, VIS_LINES, read_vis_dot, read_vis_lines
from scenarios.importers.formats.csv_tables import read_csv
from scenarios.importers.formats.gml import GML, read_gml
from scenarios.importers.formats.graphml import read_graphml
from scenarios.importers.formats.json_graphs import read_json
from scenarios.importers.formats.olsrd import TXTINFO, read_txtinfo
from scenarios.importers.formats.unread import refuse_by_name
from scenarios.importers.survey import Notes, Survey

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
#: What a daemon's port sends before its answer, and `nc` saves with it.
_HTTP_HEADER = re.compile(r"HTTP/1\.\d 200.*\n(?:.+\n){0,50}\n")
#: How each format starts. Text that is none of these is taken for CSV.
_READERS = (
    (VIS_LINES, read_vis_lines),
    (re.compile(r"""\A\s*(?:\{|\[\s*[\[{\]"\d])"""), read_json),
    (re.compile(r"\A\s*<"), read_graphml),
    (GML, read_gml),
    (TXTINFO, read_txtinfo),
    (VIS_DOT, read_vis_dot),
)
_HEAD_CHARACTERS = 20_000
_SCENARIO = re.compile(r"^(?:nodes *= *\[|\[\[nodes\]\])", re.MULTILINE)


def read_survey(path: str | Path, links: str | Path | None, encoding: str | None) -> Survey:
    notes, data = Notes(), read_bytes(path)
    declared = _DECLARED.match(data)
    with located(path):
        text = decode(data, encoding or (declared[1].decode() if declared else None), warn=notes.assume)
        text = unicodedata.normalize("NFC", text)
        if _SCENARIO.search(text):
            raise InputError("this is a scenario already; give it to 'fairmesh run'")
    if header := _HTTP_HEADER.match(text):
        text = "\n" * header[0].count("\n") + text[header.end() :]
    head = text.lstrip()[:_HEAD_CHARACTERS]
    reader = next((reader for start, reader in _READERS if start.search(head)), None)
    try:
        if reader is None:
            return read_csv(text, str(path), links, encoding, notes)
        with located(path):
            if links is not None:
                raise InputError("--links goes with a CSV table of nodes, and this file is not one")
            return reader(text, notes)
    except InputError:
        with located(path):
            refuse_by_name(head)
        raise
