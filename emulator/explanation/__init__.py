"""What holds each rate back, and which upgrades would help."""

from emulator.explanation.bottlenecks import Bottleneck
from emulator.explanation.drawing.page import page
from emulator.explanation.explainer import Explanation, explain
from emulator.explanation.upgrades import Upgrade

__all__ = ["Bottleneck", "Explanation", "Upgrade", "explain", "page"]
