"""One reader for each format. Each gives a `Survey`, and the format is told from the content."""

import re
import unicodedata
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.text import decode, located, read_bytes
from scenarios.importers.formats.csv_tables import read_csv
from scenarios.importers.formats.graphml import read_graphml
from scenarios.importers.formats.json_graphs import read_json
from scenarios.importers.survey import Notes, Survey

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
_JSON = re.compile(r"""\s*(?:\{|\[\s*[\[{\]"\d])""")
_SCENARIO = re.compile(r"^(?:nodes *= *\[|\[\[nodes\]\])", re.MULTILINE)


def read_survey(path: str | Path, links: str | Path | None, encoding: str | None) -> Survey:
    notes, data = Notes(), read_bytes(path)
    declared = _DECLARED.match(data)
    with located(path):
        text = decode(data, encoding or (declared[1].decode() if declared else None), warn=notes.assume)
        text = unicodedata.normalize("NFC", text)
        if _SCENARIO.search(text):
            raise InputError("this is a scenario already; give it to 'fairmesh run'")
        reader = read_json if _JSON.match(text) else read_graphml if re.match(r"\s*<", text) else None
        if reader is not None:
            if links is not None:
                raise InputError("--links goes with a CSV table of nodes, and this file is not one")
            return reader(text, notes)
    return read_csv(text, str(path), links, encoding, notes)
