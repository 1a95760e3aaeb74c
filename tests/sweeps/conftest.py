import sys

import pytest

from emulator.sweeps import sweep
from tests.sweeps.samples import PROBE, STUDY


def enter(patch, folder):
    (folder / "probe.py").write_text(PROBE)
    patch.chdir(folder)
    patch.syspath_prepend(folder)
    patch.setenv("PROBE_NOTES", str(folder))
    sys.modules.pop("probe", None)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """The current folder, with the probe protocol in it."""
    enter(monkeypatch, tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The folder of the sample sweep, with three seeds and one worker."""
    folder = tmp_path_factory.mktemp("reference")
    with pytest.MonkeyPatch.context() as patch:
        enter(patch, folder)
        sweep("toy", folder / "out", seeds=3, workers=1, **STUDY)
    return folder / "out"
