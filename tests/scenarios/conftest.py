import json
from pathlib import Path

import pytest

from scenarios import import_file


@pytest.fixture
def write(tmp_path):
    """Writes bytes, text or a JSON document, and gives its path."""

    def write(content, name="input"):
        if not isinstance(content, bytes | str):
            content = json.dumps(content)
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def imported(write):
    """Imports some content, and gives the scenario and its notes as one text."""

    def imported(content, **options):
        notes = []
        scenario = import_file(write(content), on_note=notes.append, **options)
        return scenario, "\n".join(notes)

    return imported


@pytest.fixture
def export():
    """The bytes of a sample in `exports/`, each modelled on a real export or a public bug report."""
    return lambda name: (Path(__file__).parent / "exports" / name).read_bytes()
