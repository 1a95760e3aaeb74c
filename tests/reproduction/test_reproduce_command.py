"""`fairmesh reproduce` on its quick experiments."""

import base64
import csv
import json
import os
import re

import pytest

from emulator.reproduction import reproduce
from emulator.reproduction.catalogue import EXPERIMENTS, choose
from protocols.slots import clashes, read_schedule
from scenarios import InputError, Network, load
from tests.support import ROOT, fairmesh

QUICK = ["fig1", "table1", "independent-sets"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("reproduced") / "new" / "folder"
    reproduce(out, QUICK)
    return out


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_each_experiment_has_a_png_an_svg_and_a_csv(folder):
    expected = {f"{name}.{kind}" for name in QUICK for kind in ("png", "svg", "csv")}
    assert {path.name for path in folder.iterdir()} == expected | {"index.html"}


def test_fig_1_has_the_rates_worked_by_hand(folder):
    rates = [float(row["rate_mbps"]) for row in rows(folder / "fig1.csv")]
    assert rates == pytest.approx([0.5, 1, 0.2, 1.6, 0, 2])


def test_table_1_is_a_schedule_without_clashes_that_carries_the_floors(folder):
    entries, network = read_schedule(folder / "table1.csv"), Network.of(load("topology1"))
    assert not clashes(entries, network)
    assert {entry.slot for entry in entries} <= set(range(50))
    mbps = {(link.sender, link.receiver): link.mbps for link in load("topology1").links}
    for service in load("topology1").services:
        last_hops = [e for e in entries if (e.service, e.receiver) == (service.id, service.destination)]
        arriving = sum(mbps[e.sender, e.receiver][e.channel] for e in last_hops) / 50
        assert arriving >= service.qos * service.demand_mbps


def test_three_counts_are_the_papers_and_the_fourth_is_stated_to_differ(folder):
    assert [int(row["counted"]) for row in rows(folder / "independent-sets.csv")] == [368, 2496, 16680, 26432]
    page = (folder / "index.html").read_text(encoding="utf-8")
    assert re.search(r"The 3×3 grid has 152 more than printed\.</td><td><span[^>]*>holds in part<", page)


def test_the_index_embeds_its_figures_and_links_only_to_the_files_beside_it(folder):
    page = (folder / "index.html").read_text(encoding="utf-8")
    images = [base64.b64decode(source.split(",")[1]) for source in re.findall(r'src="([^"]*)"', page)]
    assert images == [(folder / f"{name}.svg").read_bytes() for name in QUICK]
    links = [link for link in re.findall(r'href="([^"]*)"', page) if not link.startswith(("#", "data:"))]
    assert len(links) == 9
    assert all((folder / link).is_file() for link in links)


def test_another_process_with_other_settings_writes_the_same_bytes(folder, tmp_path):
    (tmp_path / "matplotlibrc").write_text("axes.facecolor: red\nsavefig.bbox: tight\n")
    (tmp_path / "toy").write_text("a file of the user's, named like a bundled scenario")
    env = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": str(ROOT)}
    done = fairmesh("reproduce", *reversed(QUICK), "--out", "again", "--json", cwd=tmp_path, env=env)
    assert done.returncode == 0, done.stderr
    verdicts = [[claim["verdict"] for claim in e["claims"]] for e in json.loads(done.stdout)["experiments"]]
    assert verdicts == [["holds", "holds"], ["holds"], ["holds in part"]]
    for path in folder.iterdir():
        assert (tmp_path / "again" / path.name).read_bytes() == path.read_bytes(), path.name


@pytest.mark.parametrize("name", ["index.html", "fig1.csv"])
def test_a_file_is_replaced_only_with_force_and_others_are_left_alone(tmp_path, name):
    for own in (name, "notes.txt"):
        (tmp_path / own).write_text("mine")
    with pytest.raises(InputError, match=f"{name}.*--force"):
        reproduce(tmp_path, "fig1")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine", "mine"]
    reproduce(tmp_path, "fig1", force=True)
    assert (tmp_path / name).read_bytes() != b"mine"
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("out", ["file", "file/below", "."])
def test_a_place_that_cannot_be_written_is_refused_before_any_work(tmp_path, out):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "fig5.png").mkdir()
    with pytest.raises(InputError, match="folder"):
        reproduce(tmp_path / out, force=True, progress=lambda *_: pytest.fail("work began"))


def test_names_may_be_spelt_as_in_the_paper():
    assert choose(["Table II", "Fig. 3", "figure3", "TABLE-I"]) == ["fig3", "table1", "table2"]
    assert choose([]) == choose(["all"]) == list(EXPERIMENTS)


def test_an_unknown_name_is_answered_with_the_known_ones(tmp_path):
    done = fairmesh("reproduce", "fig9", "--out", tmp_path / "out")
    assert (done.returncode, done.stdout) == (2, "")
    assert all(name in done.stderr for name in ["fig9", *EXPERIMENTS])
    assert not (tmp_path / "out").exists()


def test_the_help_names_every_experiment():
    text = "".join(fairmesh("reproduce", "--help").stdout.split())
    assert all(name in text for name in EXPERIMENTS)
