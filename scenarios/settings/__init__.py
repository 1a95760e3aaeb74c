"""The tables of a scenario file: every setting, with its type, bounds and default."""

from scenarios.settings.dynamics import DynamicsSettings
from scenarios.settings.medium import MediumSettings
from scenarios.settings.network import NetworkSettings
from scenarios.settings.protocol import ProtocolSettings
from scenarios.settings.run import RunSettings
from scenarios.settings.table import (
    Count,
    Delay,
    FloorPolicy,
    Model,
    NonNegative,
    Positive,
    Probability,
    Radios,
    Speed,
    Table,
)
from scenarios.settings.tdma import TdmaSettings

__all__ = [
    "Count",
    "Delay",
    "DynamicsSettings",
    "FloorPolicy",
    "MediumSettings",
    "Model",
    "NetworkSettings",
    "NonNegative",
    "Positive",
    "Probability",
    "ProtocolSettings",
    "Radios",
    "RunSettings",
    "Speed",
    "Table",
    "TdmaSettings",
]
