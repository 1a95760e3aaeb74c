"""An event as one readable line."""

from collections import Counter
from collections.abc import Mapping

from traces import events as e
from traces.filters import kind_of


def milliseconds(ns: int) -> str:
    return f"{ns / 1e6:.3f} ms"


def describe(event: e.AnyEvent) -> str:
    """Id, time, node, kind, what happened, and the ids of the causes."""
    number = getattr(event, "round", None)
    words = [
        f"#{event.id:<7} {milliseconds(event.time_ns):>13}  {event.node or '-':<6} {kind_of(event):<7}",
        "" if number is None else f"[round {number}]",
        detail_of(event),
        "<- " + ", ".join(f"#{cause}" for cause in event.causes) if event.causes else "",
    ]
    return " ".join(filter(None, words)).replace("\n", "\\n")


def detail_of(event: e.AnyEvent) -> str:
    match event:
        case e.Send():
            where = "a cable" if event.channel < 0 else f"channel {event.channel}, radio {event.radio}"
            return (
                f"{event.message}{' again' if event.repeat else ''}{_place(event.to, None)}, "
                f"frame {event.frame}, {event.bytes} B, {event.airtime_ns / 1e3:g} us on {where}"
            )
        case e.Receive():
            return (
                f"{event.message} from {event.sender}, frame {event.frame}" + ", duplicate" * event.duplicate
            )
        case e.Loss():
            rivals = [f"frame {frame}" for frame in event.with_frames]
            rivals += [f"data from {sender} to {receiver}" for sender, receiver in event.with_data]
            why = event.reason + (f" with {', '.join(rivals)}" if rivals else "")
            return f"{event.message} from {event.sender}, frame {event.frame}, lost: {why}"
        case e.Repeat():
            return event.message
        case e.Timer():
            return event.name
        case e.Rate():
            return f"{event.service} at {event.mbps:.6g} Mb/s"
        case e.Flow():
            return f"{event.service} at {event.mbps:.6g} Mb/s{_place(event.to, event.channel)}"
        case e.Price():
            return f"{event.name}{_of(event.service)}{_place(event.to, event.channel)} = {event.value:.6g}"
        case e.Round():
            error = "" if event.error is None else f"error {event.error:.2%}, "
            return (
                f"{_rates(event.rates_mbps)}; {error}overload {event.overload:.2%}, "
                f"imbalance {event.imbalance:.2%}"
            )
        case e.Optimum():
            floors = f"floors {_rates(event.floors_mbps)}, scale {event.floor_scale:.4g}"
            return f"{_rates(event.rates_mbps)}; {floors}"
        case e.State():
            rows, nodes = len(event.prices) + len(event.row_prices), len(event.node_prices)
            return f"{len(event.flows)} flows, {rows} row prices and {nodes} node prices are not zero"
        case e.Fault():
            return " ".join(filter(None, (event.fault, event.to, event.service)))
        case e.Move():
            how = f"at {event.speed_mps:.3g} m/s" if event.speed_mps else "in one jump"
            return f"from ({event.x:.6g}, {event.y:.6g}) to ({event.to_x:.6g}, {event.to_y:.6g}) {how}"
        case e.Link():
            rates = "/".join(f"{mbps:.4g}" for mbps in event.channel_mbps)
            return f"to {event.to}: " + (f"{rates} Mb/s" if rates else "gone")
        case e.Cells():
            arcs = Counter((to, channel) for _, to, channel, *_ in event.cells)
            sends = ", ".join(f"{count}{_place(*arc)}" for arc, count in arcs.items())
            return f"listens in {len(event.listens)} cells; sends in {sends or 'none'}"
        case e.Slot():
            return (
                f"schedule {event.schedule}, slot {event.slot}: {event.service}"
                f"{_place(event.to, event.channel)}, radio {event.tx_radio} to {event.rx_radio}"
            )
        case e.Packet():
            why = f": {event.reason}" if event.reason else ""
            return f"{event.action} {event.packet}{_of(event.service)}{_place(event.to, event.channel)}{why}"


def shown(value: object) -> str:
    """One of a packet's values, with numbers to five digits."""
    if isinstance(value, list):
        return "  ".join(map(shown, value))
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def _of(service: str | None) -> str:
    return "" if service is None else f" of {service}"


def _place(to: str | None, channel: int | None) -> str:
    return ("" if to is None else f" to {to}") + ("" if channel is None else f" on channel {channel}")


def _rates(mbps: Mapping[str, float]) -> str:
    return ", ".join(f"{service} {rate:.4g}" for service, rate in mbps.items()) + " Mb/s" if mbps else "none"
