"""Names in the notes whatever a file says that the import does not act on."""

from collections import Counter

from scenarios.files.wording import counted, listed, shown
from scenarios.importers.formats.states import KINDS
from scenarios.importers.survey import Survey

_MOST_NAMED = 60


def note_unused(survey: Survey) -> None:
    notes = survey.notes
    for noun, entries in (("node", survey.sites), ("link", survey.reports)):
        if names := list(dict.fromkeys(name for entry in entries for name in entry.unused)):
            notes.assume(f"these attributes of the {noun}s are not used: {listed(names, _MOST_NAMED)}")
        if words := _tally(Counter(entry.odd_status for entry in entries if entry.odd_status), noun):
            notes.assume(f"a status that is not understood counts as working: {words}")
    odd = Counter(report.kind for report in survey.reports if report.kind not in KINDS and not report.wired)
    if odd:
        notes.assume(f"a link of a type that is not understood counts as radio: {_tally(odd, 'link')}")


def _tally(counts: Counter[str], noun: str) -> str:
    each = [f"{shown(word)} ({counted(count, noun)})" for word, count in counts.most_common(_MOST_NAMED)]
    return ", ".join(each) + f" and {len(counts) - len(each):,} more" * (len(counts) > len(each))
