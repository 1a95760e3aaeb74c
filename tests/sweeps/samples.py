"""A small sweep whose protocol notes each run that starts, and can hold one up until it is killed."""

import csv
import time
from pathlib import Path

PROBE = """
import os
import time
from pathlib import Path

from protocols.catalogue import find_protocol


class Probe(find_protocol("tuned")):
    def __init__(self, setup):
        super().__init__(setup)
        if setup.node == 0:
            notes = Path(os.environ["PROBE_NOTES"])
            with open(notes / "started", "a") as file:
                print(os.getpid(), file=file)
            if len((notes / "started").read_text().split()) >= 3:
                try:
                    (notes / "hold").rename(notes / f"held-{os.getpid()}-{os.getppid()}")
                except FileNotFoundError:
                    return
                time.sleep(600)
"""
QUICK = ["tdma.frames=2"]
STUDY = {"vary": ["medium.loss=0.1,0.2"], "overrides": QUICK, "protocol": "probe:Probe", "plots": False}
STUDY_WORDS = ["--vary", "medium.loss=0.1,0.2", "--set", *QUICK, "--protocol", "probe:Probe", "--no-plots"]


def rows(folder, name="results.csv"):
    with open(Path(folder) / name, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def starts(notes):
    return len((notes / "started").read_text().split())


def until(condition):
    for _ in range(3000):
        if found := condition():
            return found
        time.sleep(0.1)
    raise AssertionError("it never came to pass")


def held(notes):
    """Waits for the run that is held up, and gives the ids of its process and of that one's parent."""
    note = until(lambda: next(notes.glob("held-*"), None))
    return [int(number) for number in note.name.split("-")[1:]]
