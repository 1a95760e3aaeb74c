"""DuckDB over a trace, in bounded memory and with no way out to the network."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import duckdb

from traces.errors import TraceError
from traces.filters import Filter
from traces.storage.folder import RunFolder
from traces.storage.writer import TraceWriter
from traces.tables.columns import literal, select_from

#: DuckDB moves sorts, joins and groups to disk beyond this, which keeps the process under 1 GB.
MEMORY_LIMIT = "500MB"


class Answer(NamedTuple):
    columns: list[str]
    rows: Iterator[tuple[Any, ...]]


@contextmanager
def query(run: RunFolder, sql: str) -> Iterator[Answer]:
    """Runs SQL on the table `events`. Rows stream while the context is open."""
    if sql != sql.encode(errors="replace").decode():
        raise TraceError("the query is not valid UTF-8; check the terminal's encoding")
    with _database() as (database, scratch):
        if not database.extract_statements(sql):
            raise TraceError('the query is empty; try "SELECT kind, count(*) FROM events GROUP BY kind"')
        _add_events(database, scratch, run, None)
        database.execute(f"SET allowed_directories = [{literal(scratch)}]")
        database.execute("SET enable_external_access = false; SET lock_configuration = true")
        database.execute(sql)
        yield Answer([column[0] for column in database.description or ()], _rows(database))


@contextmanager
def events_table(run: RunFolder, keep: Filter | None) -> Iterator[duckdb.DuckDBPyConnection]:
    """A database with the table `events`, which may write files: for our own SQL, never a user's."""
    with _database() as (database, scratch):
        _add_events(database, scratch, run, keep)
        yield database


@contextmanager
def _database() -> Iterator[tuple[duckdb.DuckDBPyConnection, Path]]:
    with TemporaryDirectory(prefix="fairmesh-") as scratch:
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "memory_limit": MEMORY_LIMIT,
            "temp_directory": str(Path(scratch, "spill")),
            # One thread also makes the order of rows, and sums of floats, the same every time.
            "threads": 1,
        }
        try:
            with closing(duckdb.connect(config=settings)) as database:
                database.execute("SET enable_progress_bar = false")
                yield database, Path(scratch)
        except duckdb.Error as error:
            raise TraceError(_explain(error)) from None
        except RuntimeError as error:
            if "interrupted" in str(error):  # How DuckDB reports Ctrl-C.
                raise KeyboardInterrupt from None
            raise


def _add_events(
    database: duckdb.DuckDBPyConnection, scratch: Path, run: RunFolder, keep: Filter | None
) -> None:
    """DuckDB reads a copy made by our own reader, so damage and early ends mean what they do elsewhere."""
    copy = scratch / "events.jsonl.zst"
    with closing(TraceWriter(copy, "full", Filter())) as writer:
        for event in run.events(keep):
            writer.write(event)
    database.execute(f"CREATE VIEW events AS {select_from(copy)}")


def _rows(database: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    while database.description and (rows := database.fetchmany(2048)):
        yield from rows


def _explain(error: duckdb.Error) -> str:
    if isinstance(error, duckdb.OutOfMemoryException):
        return (
            f"the query needs more than {MEMORY_LIMIT}; narrow it, or use `trace export` and your own tools"
        )
    if isinstance(error, duckdb.PermissionException):
        return "SQL here cannot touch files or install extensions; use --csv, --json or `trace export`"
    if isinstance(error, duckdb.IOException):
        return str(error)
    return f'{error}\n"DESCRIBE events" lists the columns. The column "to" needs its double quotes.'
