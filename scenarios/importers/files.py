"""Import a topology file."""

from pathlib import Path
from typing import Any, NamedTuple

from scenarios.collector import rare_collections
from scenarios.files.overrides import Overrides
from scenarios.files.text import Warn, located, log_warning
from scenarios.importers.formats import read_survey
from scenarios.importers.formats.csv_tables import read_services
from scenarios.importers.options import options_of
from scenarios.importers.survey import Survey
from scenarios.model import Scenario


class Imported(NamedTuple):
    scenario: Scenario
    #: What the file listed, with the notes.
    survey: Survey


def import_file(path: str | Path, *, on_note: Warn = log_warning, **options: Any) -> Scenario:
    """The scenario for a file in any format that `fairmesh import` reads.

    The options are those of `fairmesh import`: `links`, `services`, `encoding`, `graph`, `overrides` and
    the fields of `Options`. `on_note` is told what was dropped, merged and assumed.
    """
    scenario, survey = convert(path, **options)
    for note in survey.notes:
        on_note(note)
    return scenario


@rare_collections()
def convert(
    path: str | Path,
    *,
    links: str | Path | None = None,
    services: str | Path | None = None,
    encoding: str | None = None,
    graph: str | None = None,
    overrides: Overrides = (),
    **options: Any,
) -> Imported:
    choices = options_of(options)
    survey = read_survey(path, links, encoding, graph)
    if services is not None:
        survey.carried["services"] = read_services(services, encoding, survey.notes)
    from scenarios.importers.build import build

    name = Path(path).name.split(".")[0].encode(errors="replace").decode() or "imported"
    with located(path):
        return Imported(build(survey, name, choices, overrides), survey)
