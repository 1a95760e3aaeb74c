"""Puts together the air that a network's settings ask for."""

from emulator.phy.interference import InterferenceModel
from emulator.phy.reception import RangeReception, Reception
from emulator.phy.sinr.propagation import Propagation
from emulator.phy.sinr.reception import SinrReception
from scenarios import Network
from scenarios.settings import MediumSettings


def build_air(network: Network, settings: MediumSettings, seed: int, *, listed: bool) -> InterferenceModel:
    """`listed` says that the scenario lists its links."""
    topology = network.topology
    reception: Reception = RangeReception(topology)
    if settings.reception == "sinr":
        reception = SinrReception(topology, Propagation(network, settings, listed), seed)
    return InterferenceModel(topology, settings.channels_among(topology.channels), reception)
