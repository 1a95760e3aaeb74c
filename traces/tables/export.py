"""Write a trace as a Parquet, CSV or Chrome trace file. The file appears whole or not at all."""

from pathlib import Path
from tempfile import TemporaryDirectory

from traces.errors import TraceError
from traces.filters import Filter
from traces.storage import layout
from traces.storage.folder import RunFolder
from traces.tables.columns import COLUMNS, Column, literal
from traces.tables.perfetto import write_perfetto

#: Each format, and the ending of a file name that stands for it.
SUFFIXES = {"parquet": ".parquet", "csv": ".csv", "chrome": ".json"}
#: Text that a spreadsheet would take for a formula. In CSV it gets a leading apostrophe.
FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def export(
    run: RunFolder, out: Path, form: str | None = None, keep: Filter | None = None, *, force: bool = False
) -> None:
    """Without `form`, the ending of `out` picks it."""
    form = format_of(out, form)
    _check_target(run, out, force)
    out.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".export-", dir=out.parent.absolute()) as scratch:
        draft = Path(scratch, "events")
        if form == "chrome":
            with draft.open("wb") as file:
                write_perfetto(file, run.network, run.events(keep))
        else:
            _copy_table(run, keep, draft, form)
        draft.replace(out)


def format_of(out: Path | None, form: str | None) -> str:
    if form is not None:
        name = "chrome" if form.lower() == "perfetto" else form.lower()
        if name not in SUFFIXES:
            raise TraceError(f"there is no format {form!r}; choose from {', '.join(SUFFIXES)}")
        return name
    for name, suffix in SUFFIXES.items():
        if out is not None and out.suffix.lower() == suffix:
            return name
    raise TraceError(
        "name the format: --format parquet, csv or chrome, or an --out ending .parquet, .csv or .json"
    )


def _check_target(run: RunFolder, out: Path, force: bool) -> None:
    if out.name in (*layout.FILES, *run.manifest.inputs) and out.parent.resolve() == run.path.resolve():
        raise TraceError(f"{out} belongs to the run itself; choose another name")
    if out.exists() and not out.is_file():
        raise TraceError(f"{out} is not a plain file; give the name of a file to write")
    if out.exists() and not force:
        raise TraceError(f"{out} exists; choose another name, or replace it with --force")


def _copy_table(run: RunFolder, keep: Filter | None, path: Path, form: str) -> None:
    from traces.tables.sql import events_table

    if form == "csv":
        columns, options = ", ".join(f'{_cell(c)} AS "{c.name}"' for c in COLUMNS), "FORMAT csv, HEADER"
    else:
        columns, options = "*", "FORMAT parquet, COMPRESSION zstd, ROW_GROUP_SIZE 65536"
    with events_table(run, keep) as database:
        database.execute(f"COPY (SELECT {columns} FROM events) TO {literal(path)} ({options})")


def _cell(column: Column) -> str:
    name = f'"{column.name}"'
    if column.type == "VARCHAR":
        return f"regexp_replace({name}, {literal(FORMULA)}, '''\\1')"
    return f"to_json({name})" if column.type.endswith(("]", ")")) else name
