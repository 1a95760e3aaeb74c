"""What the page says about a run's result. Each sentence is one that `fairmesh run` prints too."""

from typing import Any

from traces.errors import TraceError
from traces.storage.folder import RunFolder
from traces.wording import outcome, story
from traces.wording.phrases import Record, event_name

#: The page lists no more phases, timed events, or services in one cell of a table than these.
MOST_PHASES, MOST_EVENTS, MOST_NAMED = 500, 200, 12


def words(folder: RunFolder, last_ms: float) -> dict[str, Any]:
    """`faults` are the timed events that took place. An incomplete run has nothing else to tell."""
    result, settings = folder.result, folder.network.settings
    try:
        end_ms = result["duration_ms"] if result else last_ms
        faults = sorted((e for e in folder.network.events if e["at_ms"] <= end_ms), key=lambda e: e["at_ms"])
        told = _told(result, settings) if result else None
        moments = story.story(result, settings) if result else []
        if not result or story.keeps_changing(result, settings):
            moments += [
                story.Moment(e["at_ms"], event_name(e), event_name(e), "fault") for e in faults[:MOST_EVENTS]
            ]
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise TraceError(
            f"{folder.path}: result.json or network.json is damaged ({error!r}); copy the run folder again"
        ) from error
    moments.sort(key=lambda moment: moment.ms)
    # A moment's time is a sum. Rounded to nanoseconds, it equals that of the state that was recorded then.
    marks = [moment._asdict() | {"ms": round(moment.ms, 6), "time": moment.time} for moment in moments]
    return {"words": told, "faults": faults, "marks": marks, "lossCauses": outcome.LOSS_CAUSES}


def _told(result: Record, settings: Record) -> dict[str, Any]:
    changing, phases = story.keeps_changing(result, settings), result["phases"]
    header, rows = story.phase_table({**result, "phases": phases[:MOST_PHASES]}, MOST_NAMED)
    return {
        "verdict": outcome.verdict(result, settings)._asdict(),
        "assumptions": outcome.assumptions(result, settings),
        "ending": outcome.ending(result, settings) + outcome.floors(result, settings),
        "figures": outcome.figures(result, settings),
        "losses": outcome.losses(result),
        "phases": {"header": header, "rows": rows} if len(phases) > 1 and not changing else None,
        "tracking": changing and outcome.tracking_table(result),
    }
