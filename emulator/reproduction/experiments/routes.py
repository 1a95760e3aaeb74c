"""Fig. 2: topology 1, with the routes that its services take at the optimum."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emulator.reproduction import networks
from emulator.reproduction.drawing import COLOURS, legend_below
from emulator.reproduction.findings import Claim, Finding, Row, Tell
from protocols.central import Solution, max_floor_scale, solve
from protocols.central.numerics import Vector
from scenarios import Network


def measure(tell: Tell) -> Finding:
    network = Network.of(networks.topology(1))
    topology, solution = network.topology, solve(network)
    flows = np.zeros((len(network.services), len(topology.links)))
    for column, arc in enumerate(topology.arcs):
        flows[:, arc.link] += solution.flows[:, column]
    flows = flows.round(9)
    rates = ", ".join(f"{rate:.2f}" for rate in solution.rates_mbps.values())
    claim = Claim(
        "Topology 1 has 20 nodes and four services.",
        "The paper gives no positions, so only the services' demands and QoS factors are its own. Here their "
        f"floors fit {max_floor_scale(network):.2f} times over, and the fair rates are {rates} Mb/s.",
        "not comparable",
    )
    return Finding(
        "fig2",
        "Fig. 2: topology 1 and its services",
        [claim],
        "The bundled scenario “topology1”, with the flows of the central optimum under Lemma 1, summed over "
        "both channels. A thicker arrow carries more. The rates are unique; the routes need not be.",
        [_row(network, flows, link) for link in range(len(topology.links))],
        partial(_draw, network, solution, flows),
        (8.2, 9),
    )


def _row(network: Network, flows: Vector, link: int) -> Row:
    topology = network.topology
    row: Row = {}
    for end, node in zip(("from", "to"), topology.links[link], strict=True):
        x, y = topology.positions[node]
        row |= {end: topology.ids[node], f"{end}_x_m": x, f"{end}_y_m": y}
    row |= {f"channel{channel}_mbps": mbps for channel, mbps in enumerate(network.link_mbps[link])}
    return row | {f"{s.id}_mbps": float(flows[p, link]) for p, s in enumerate(network.services)}


def _draw(network: Network, solution: Solution, flows: Vector, figure: Figure) -> None:
    panels = figure.subplots(2, 2, sharex=True, sharey=True).flat
    topology = network.topology
    at = np.array(topology.positions)
    for axes, service, own, colour in zip(panels, network.services, flows, COLOURS, strict=True):
        _draw_map(axes, network)
        for link in np.flatnonzero(own):
            sender, receiver = topology.links[link]
            arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 0.8 + 0.45 * own[link]}
            axes.annotate("", at[receiver], at[sender], arrowprops=arrow)
        for node, marker, label in (
            (service.source, "s", "source"),
            (service.destination, "D", "destination"),
        ):
            axes.plot(*at[node], marker, color="black", markersize=7, markerfacecolor="white", label=label)
        axes.set_title(
            f"{service.id}: {topology.ids[service.source]} to {topology.ids[service.destination]}, "
            f"ζ = {service.demand_mbps:g} Mb/s, α = {service.qos:g}\n"
            f"floor {service.floor_mbps:.2f} Mb/s, rate {solution.rates_mbps[service.id]:.2f} Mb/s"
        )
    legend_below(figure, figure.axes[0])


def _draw_map(axes: Axes, network: Network) -> None:
    topology = network.topology
    at = np.array(topology.positions)
    lines = axes.plot(*at[np.array(topology.links)].T, color="#cccccc", linewidth=0.8)
    lines[0].set_label("link")
    axes.plot(*at.T, "o", color="black", markersize=3.5, label="node")
    for name, place in zip(topology.ids, topology.positions, strict=True):
        axes.annotate(name, place, xytext=(5, 4), textcoords="offset points", fontsize=7, zorder=5)
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.margins(0.07)
    axes.label_outer()
