"""The files under `page/` and a run's data as one HTML document.

The data is gzipped JSON in base64, so nothing that a user wrote can be taken for markup. Each script is
an ordinary ES module, which an import map offers as a `data:` address under the name `report/PATH`.
"""

import base64
import gzip
import html
import json
from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable
from string import Template

import msgspec

#: Near the top of every page; it tells an earlier report from a file of the user's.
SIGNATURE = b'<meta name="generator" content="fairmesh view">'

_PAGE = files("traces.report") / "page"


def assemble(title: str, data: object) -> bytes:
    packed = gzip.compress(msgspec.json.encode(data), compresslevel=6, mtime=0)
    page = Template(_text(_PAGE / "index.html")).substitute(
        signature=SIGNATURE.decode(),
        title=html.escape(title),
        style=_text(_PAGE / "style.css"),
        imports=json.dumps({"imports": dict(_modules(_PAGE, "report"))}, indent=1),
        data=base64.b64encode(packed).decode(),
    )
    return page.encode()


def _modules(folder: Traversable, prefix: str) -> Iterator[tuple[str, str]]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        name = f"{prefix}/{entry.name}"
        if entry.is_dir():
            yield from _modules(entry, name)
        elif name.endswith(".js"):
            source = f"{_text(entry)}//# sourceURL={name}\n".encode()
            yield name, f"data:text/javascript;charset=utf-8;base64,{base64.b64encode(source).decode()}"


def _text(file: Traversable) -> str:
    return file.read_text(encoding="utf-8")
