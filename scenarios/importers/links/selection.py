"""Which listed links count: those that are up, join two nodes of the mesh and are of a wanted type."""

from collections import Counter
from collections.abc import Collection, Sequence

from scenarios.errors import InputError
from scenarios.files.wording import counted, listed, shown
from scenarios.importers.survey import Notes, Report, Survey, ends, pair_names, some


def alive(reports: list[Report], notes: Notes) -> list[Report]:
    """Without the links that are marked down, or have a quality of 0 both ways where others have more."""
    up = [report for report in reports if not report.down]
    for status in dict.fromkeys(report.down for report in reports if report.down):
        notes.dropped += some(
            pair_names(r for r in reports if r.down == status), "link", f"whose status is {status}"
        )
    if not any(report.quality or report.quality_back for report in up):
        return up
    silent = {ends(report) for report in up if report.quality == 0}

    def dead(report: Report) -> bool:
        back = ends(report)[::-1] in silent if report.quality_back is None else report.quality_back == 0
        return report.quality == 0 and back

    notes.dropped += some(
        pair_names(r for r in up if dead(r)), "link", "with a quality of 0 both ways, as dead"
    )
    return [report for report in up if not dead(report)]


def between(nodes: Collection[str], reports: list[Report], survey: Survey) -> list[Report]:
    """The links among `nodes`, with ids as their ends."""
    meant = {name: survey.resolve(name) for report in reports for name in ends(report)}
    kept, loops, strays = [], [], 0
    for report in reports:
        sender, receiver = meant[report.sender], meant[report.receiver]
        if sender is None or receiver is None:
            strays += 1
        elif sender == receiver:
            loops.append(sender)
        elif sender in nodes and receiver in nodes:
            same = (sender, receiver) == ends(report)
            kept.append(report if same else report._replace(sender=sender, receiver=receiver))
    unknown = [name for name, node in meant.items() if node is None]
    if not kept and (unknown or loops):
        raise InputError(f"no link joins two listed nodes; the links name {listed(unknown or loops)}")
    if not kept:
        raise InputError(f"no link is left; dropped were {'; '.join(survey.notes.dropped)}")
    if unknown:
        survey.notes.dropped.append(
            f"{counted(strays, 'link')} to nodes that are not listed: {listed(unknown, 50)}"
        )
    survey.notes.dropped += some(loops, "link", "from a node to itself")
    joined = [f"{name} = {node}" for name, node in meant.items() if node not in (None, name)]
    survey.notes.merged += some(joined, "other name", "of a listed node")
    return kept


def of_types(reports: list[Report], asked: Sequence[str], radio_only: bool, notes: Notes) -> list[Report]:
    """The links of the types asked for, or else the radio links, or else all but tunnels."""
    counts = Counter(report.kind for report in reports)
    if asked:
        wanted = set(counts) if "all" in asked else set(asked)
    else:
        wanted = {"wifi", "untyped"} if radio_only else set(counts) - {"vpn"}
    left = [kind for kind in counts if kind not in wanted]
    tally = ", ".join(f"{counts[kind]:,} of type {shown(kind)}" for kind in left[:10])
    if len(left) == len(counts):
        kinds = "only VPN links" if left == ["vpn"] else f"no links of type {listed(asked or ['wifi'])}"
        raise InputError(f"there are {kinds} ({tally}); include them with --link-types all")
    if left:
        total = sum(counts[kind] for kind in left)
        notes.dropped.append(f"{counted(total, 'link')} by type ({tally}); --link-types all keeps them")
    return [report for report in reports if report.kind in wanted]
