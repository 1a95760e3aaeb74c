"""The index page. It embeds its figures, so it can be sent on by itself."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from emulator.reproduction.findings import Claim, Finding, written

CREDIT = (
    "Y. Long, H. Li, M. Pan, Y. Fang and T. F. Wong, “A Fair QoS-aware Resource Allocation Scheme for "
    "Multi-Radio Multi-Channel Networks”, IEEE, 2013"
)
#: Longer tables are left to their CSV files.
MOST_ROWS_SHOWN = 100

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 66rem;
  margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; padding-top: 1rem; border-top: 1px solid #ccc }
a { color: #0060a0 }
img { display: block; max-width: 100%; margin: 1rem auto }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .35rem .6rem; border-bottom: 1px solid #e4e4e4 }
td a, .verdict { white-space: nowrap }
.wide { overflow-x: auto }
.verdict { padding: .1rem .5rem; border-radius: .3rem; font-weight: 600; background: #e8e8e8 }
.holds { background: #cde6f7 }
.holds-in-part { background: #fbeeb8 }
.does-not-hold { background: #a84400; color: #fff }
summary { cursor: pointer }
"""


def index_page(findings: Sequence[Finding], files: Mapping[str, bytes]) -> str:
    summary = (
        [f'<a href="#{finding.name}">{finding.name}</a>', escape(claim.says), _badge(claim)]
        for finding in findings
        for claim in finding.claims
    )
    sections = "\n".join(_section(finding, files[f"{finding.name}.svg"]) for finding in findings)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>fairmesh: the paper, reproduced</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>The paper, reproduced</h1>
<p>The scheme and these experiments are from {escape(CREDIT)}.</p>
<p>The paper gives no node positions, so the random networks here are drawn afresh by its recipe: trends
can be compared, but most numbers cannot. <code>fairmesh reproduce</code> worked out each verdict from the
measurement beside it. A claim holds in part when it is true of some of the cases measured.</p>
{_table(["Experiment", "The paper's claim", "Verdict"], summary)}
{sections}
</body>
</html>
"""


def _section(finding: Finding, svg: bytes) -> str:
    name, title = finding.name, escape(finding.title)
    claims = ([escape(claim.says), escape(claim.measured), _badge(claim)] for claim in finding.claims)
    links = ", ".join(f'<a href="{name}.{kind}">{name}.{kind}</a>' for kind in ("png", "svg", "csv"))
    return f"""<h2 id="{name}">{title}</h2>
{_table(["The paper's claim", "Measured", "Verdict"], claims)}
<img alt="{title}" src="data:image/svg+xml;base64,{b64encode(svg).decode()}">
<p>{escape(finding.method)}</p>
{_numbers(finding)}
<p>Files beside this page: {links}</p>"""


def _numbers(finding: Finding) -> str:
    if len(finding.rows) > MOST_ROWS_SHOWN:
        return ""
    columns = list(finding.rows[0])
    rows = ([escape(written(row[column], 4)) for column in columns] for row in finding.rows)
    opened = " open" if len(finding.rows) <= 10 else ""
    return f"<details{opened}><summary>The numbers</summary>\n{_table(columns, rows)}</details>"


def _badge(claim: Claim) -> str:
    return f'<span class="verdict {claim.verdict.replace(" ", "-")}">{claim.verdict}</span>'


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The header is text, and the cells are HTML."""
    head = "".join(f"<th>{escape(title)}</th>" for title in header)
    body = "\n".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div class="wide"><table>\n<tr>{head}</tr>\n{body}\n</table></div>'
