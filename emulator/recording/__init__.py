"""Keep a run in a folder, and run a folder again."""

from emulator.recording.recorder import record
from emulator.recording.replayer import Replay, replay

__all__ = ["Replay", "record", "replay"]
