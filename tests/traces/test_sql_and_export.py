import csv
import io
import json

import duckdb
import pytest

from tests.traces.samples import MARKUP, cli, contents, folder_of, story, ticks
from traces import RunFolder
from traces.events import Slot
from traces.tables.columns import COLUMNS
from traces.tables.sql import query

FORMULA = "=HYPERLINK('x')"


@pytest.fixture
def run(tmp_path):
    return folder_of(tmp_path / "run", names=(MARKUP, FORMULA))


def rows(folder, sql):
    with query(RunFolder(folder), sql) as answer:
        return list(answer.rows)


def test_sql_counts_and_joins_events(run):
    sent = "SELECT node, sum(bytes) AS bytes, count(*) FILTER (NOT repeat) AS firsts FROM events"
    assert cli("trace", run, "sql", f"{sent} WHERE kind = 'send' GROUP BY ALL ORDER BY 2", "--json").json == [
        {"node": FORMULA, "bytes": 100, "firsts": 1},
        {"node": MARKUP, "bytes": 120, "firsts": 1},
    ]
    latency = "SELECT r.time_ms - s.time_ms FROM events r JOIN events s ON s.id = r.cause"
    assert rows(run, f"{latency} WHERE r.kind = 'receive' ORDER BY r.id") == [(2,), (4,)]


def test_nested_fields_have_names_and_types(run):
    assert rows(run, "SELECT rates_mbps['s'] FROM events WHERE kind = 'round'") == [(1.5,), (3.0,)]
    assert rows(run, "SELECT ages FROM events WHERE id = 3") == [([{"node": FORMULA, "age_ns": 2_000_000}],)]
    assert rows(run, "SELECT flows[1].mbps, prices[1].price FROM events WHERE kind = 'state'") == [(3, 0.5)]


def test_the_schema_does_not_depend_on_what_the_trace_holds(run, tmp_path):
    empty = folder_of(tmp_path / "empty", [])
    schema = rows(run, "DESCRIBE events")
    assert rows(empty, "DESCRIBE events") == schema
    assert rows(empty, "SELECT count(*) FROM events") == [(0,)]
    types = {name: sql_type for name, sql_type, *_ in schema}
    assert [types[c] for c in ("time_ns", "node", "causes", "mbps")] == [
        "BIGINT",
        "VARCHAR",
        "BIGINT[]",
        "DOUBLE",
    ]
    assert list(types) == [column.name for column in COLUMNS]


def test_sql_reads_every_frame_of_a_long_trace(tmp_path):
    assert rows(folder_of(tmp_path, ticks(10_000)), "SELECT count(*), max(id) FROM events") == [
        (10_000, 9_999)
    ]


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("SELEC 1", "syntax error"),
        ("SELECT byts FROM events", "byts"),
        ("FROM evnts", "evnts"),
        ("SELECT node::INT FROM events", "Conversion"),
        (" ", "empty"),
        ("SELECT '\udcff'", "UTF-8"),
    ],
)
def test_bad_sql_is_a_clear_error(run, sql, message):
    status, out, err = cli("trace", "sql", run, sql)
    assert (status, out) == (2, "")
    assert message in err


def test_sql_cannot_write_files_or_fetch_extensions(run):
    before = contents(run)
    assert "cannot touch files" in cli("trace", run, "sql", f"COPY events TO '{run / 'result.json'}'").err
    assert contents(run) == before
    switches = ("autoinstall_known_extensions", "autoload_known_extensions", "enable_external_access")
    assert rows(run, "SELECT " + ", ".join(f"current_setting('{s}')" for s in switches)) == [(False,) * 3]
    assert cli("trace", run, "sql", "SET enable_external_access = true").status == 2


def test_sql_json_is_strict_and_loses_no_column(run):
    assert cli("trace", run, "sql", "SELECT 'nan'::DOUBLE AS x, 1.5 AS x", "--json").json == [
        {"x": None, "x_": 1.5}
    ]


def test_a_spreadsheet_runs_no_name_in_csv(run, tmp_path):
    assert cli("trace", run, "export", "--out", tmp_path / "events.CSV").status == 0
    printed = cli("trace", run, "sql", "FROM events", "--csv").out
    for text in ((tmp_path / "events.CSV").read_text(), printed):
        table = list(csv.DictReader(io.StringIO(text)))
        assert len(table) == len(story())
        assert (table[2]["node"], table[2]["sender"]) == (MARKUP, f"'{FORMULA}")
        assert table[13]["value"] == "-0.5"
        assert json.loads(table[11]["causes"]) == [10, 3]
        assert json.loads(table[4]["rates_mbps"]) == {"s": 1.5}


def test_parquet_holds_the_table_and_takes_filters(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("trace", "export", run, "--format", "parquet").out == "run.parquet\n"
    assert duckdb.sql("FROM 'run.parquet'").fetchall() == rows(run, "FROM events")
    cli("trace", "export", run, "--out", "it's.parquet", "--kind", "send")
    assert duckdb.sql("SELECT id FROM 'it''s.parquet'").fetchall() == [(1,), (5,), (9,)]


def test_perfetto_gets_a_track_a_radio_a_slice_a_transmission_and_an_arrow_a_delivery(run, tmp_path):
    cli("trace", run, "export", "--out", tmp_path / "perfetto.json")
    entries = json.loads((tmp_path / "perfetto.json").read_text())["traceEvents"]
    names = {(x["pid"], x.get("tid")): x["args"]["name"] for x in entries if x["ph"] == "M"}

    def places(phase, category):
        found = [x for x in entries if (x["ph"], x.get("cat")) == (phase, category)]
        return [
            (names[x["pid"], None], names[x["pid"], x["tid"]], x["ts"], x.get("dur", x.get("id")))
            for x in found
        ]

    assert sum(name.startswith("radio") for name in names.values()) == 3
    assert places("X", "send") == [
        (FORMULA, "radio 0", 0, 1000),
        (MARKUP, "radio 1", 3000, 1000),
        (MARKUP, "radio 1", 13000, 1000),
    ]
    assert places("s", "delivery") == [(FORMULA, "radio 0", 0, 2), (MARKUP, "radio 1", 13000, 10)]
    assert places("f", "delivery") == [(MARKUP, "arrivals", 2000, 2), (FORMULA, "arrivals", 17000, 10)]


def test_export_overwrites_only_by_force_and_never_the_run(run, tmp_path):
    out = tmp_path / "events.csv"
    out.write_text("mine")
    assert "--force" in cli("trace", run, "export", "--out", out).err
    assert out.read_text() == "mine"
    assert cli("trace", run, "export", "--out", out, "--force").status == 0
    assert out.read_text().startswith("id,time_ns,")
    assert "belongs to the run" in cli("trace", run, "export", "--out", run / "result.json", "--force").err
    assert "name the format" in cli("trace", run, "export", "--out", tmp_path / "events.xlsx").err


def test_a_failed_export_leaves_no_file(run, tmp_path):
    (run / "trace.jsonl.zst").write_bytes(b"not a trace")
    assert cli("trace", run, "export", "--out", tmp_path / "perfetto.json").status == 2
    assert list(tmp_path.iterdir()) == [run]


def test_perfetto_gets_no_two_events_at_one_instant_of_a_track_which_it_would_nest(tmp_path):
    slots = [Slot(n, 5000, "a", (), 0, n, "b", 0, 0, 0, "s") for n in range(3)]
    run = folder_of(tmp_path / "run", [*slots, Slot(3, 5000, "b", (), 0, 0, "a", 0, 0, 0, "s")])
    cli("trace", run, "export", "--out", tmp_path / "perfetto.json")
    entries = json.loads((tmp_path / "perfetto.json").read_text())["traceEvents"]
    drawn = [(x["ts"], x["args"]["time_ns"]) for x in entries if x.get("cat") == "slot"]
    assert drawn == [(5, 5000), (5.001, 5000), (5.002, 5000), (5, 5000)]
