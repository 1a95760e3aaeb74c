"""Fig. 1: one radio, two links, and a service that the baselines fail."""

import math
from functools import partial

from matplotlib.figure import Figure

from emulator.reproduction import networks
from emulator.reproduction.drawing import GREY, grouped_bars, legend_below
from emulator.reproduction.experiments.floors import BASELINES, SCHEMES, Share, shares_of
from emulator.reproduction.findings import Claim, Finding, Row, Tell, judged, meets_floor
from scenarios import Network

PAPER_MBPS = (0.5, 1.0)


def measure(tell: Tell) -> Finding:
    scenario = networks.bundled("toy")
    network, shares = Network.of(scenario), shares_of(scenario)
    link = network.topology.link_number
    capacity = {s.id: network.link_mbps[link[s.source, s.destination]][0] for s in network.services}
    fair = [share for share in shares if share.objective == "fair"]
    first = [share for share in shares if share.objective in BASELINES and share.service == fair[0].service]
    claims = [
        Claim(
            "Half the slots for each link give the services 0.5 and 1 Mb/s.",
            "The fair optimum gives "
            + " and ".join(f"{s.rate_mbps:.3f} Mb/s in {s.rate_mbps / capacity[s.service]:.0%}" for s in fair)
            + " of the time.",
            judged(math.isclose(s.rate_mbps, x, rel_tol=1e-3) for s, x in zip(fair, PAPER_MBPS, strict=True)),
        ),
        Claim(
            "Both baselines fail the first service.",
            f"It needs {fair[0].floor_mbps:g} Mb/s, and gets {first[0].rate_mbps:.3g} under the common share "
            f"and {first[1].rate_mbps:.3g} under most throughput.",
            judged(not meets_floor(share.gamma) for share in first),
        ),
    ]
    rows: list[Row] = [{**s._asdict(), "airtime": s.rate_mbps / capacity[s.service]} for s in shares]
    return Finding(
        "fig1",
        "Fig. 1: two services share one radio",
        claims,
        "Central optima of the bundled scenario “toy”. A has one radio, so its two links take turns. The "
        "paper calls the second service elastic; here its QoS factor is 0.1.",
        rows,
        partial(_draw, network, shares),
        (9, 3.8),
    )


def _draw(network: Network, shares: list[Share], figure: Figure) -> None:
    sketch, bars = figure.subplots(1, 2, width_ratios=(2, 3))
    topology = network.topology
    for name, at in zip(topology.ids, topology.positions, strict=True):
        sketch.text(*at, name, ha="center", va="center", bbox={"boxstyle": "circle", "facecolor": "white"})
    for s in network.services:
        start, end = topology.positions[s.source], topology.positions[s.destination]
        mbps = network.link_mbps[topology.link_number[s.source, s.destination]][0]
        sketch.annotate(
            "", end, start, arrowprops={"arrowstyle": "-|>", "color": GREY, "shrinkA": 9, "shrinkB": 9}
        )
        label = f"link of {mbps:g} Mb/s\n{s.id} asks for {s.demand_mbps:g} Mb/s"
        sketch.text(0.2 * end[0] + 10, 0.6 * end[1] + 10, label)
    sketch.set(xlim=(-30, 230), ylim=(-30, 230), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    rates = {label: [s.rate_mbps for s in shares if s.objective == key] for key, label in SCHEMES.items()}
    grouped_bars(bars, [s.id for s in network.services], rates)
    places = range(len(network.services))
    floors = [s.floor_mbps for s in network.services]
    bars.hlines(floors, [p - 0.47 for p in places], [p + 0.47 for p in places], "black", "--", label="floor")
    bars.set(xlabel="service", ylabel="rate (Mb/s)")
    legend_below(figure, bars)
