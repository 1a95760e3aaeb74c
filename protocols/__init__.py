"""What is computed: agents and their messages, central solvers (`central`) and slot scheduling (`slots`).

A price algorithm is a `PriceAgent` with a `NodeRule` and a `LinkRule`; any other protocol is an `Agent`.
"""

from protocols.agent import (
    MS,
    Agent,
    Ask,
    Contend,
    EndRound,
    Holding,
    LinkAgent,
    Local,
    Pace,
    Send,
    Setup,
    Wake,
)
from protocols.exchange.base import FLOWS, PRICES
from protocols.exchange.floats import Floats
from protocols.prices.agent import PriceAgent
from protocols.prices.commodities import Commodity
from protocols.prices.link import LinkRule
from protocols.prices.paper.link import PaperLink
from protocols.prices.paper.node import Paper, PaperNode
from protocols.prices.plan import FAR, NEAR
from protocols.prices.rule import NodeRule
from protocols.prices.tuned.node import Tuned, TunedNode
from protocols.prices.variables import ArcFlows, Price, Rate
from protocols.transport.wire import DecodeError

__all__ = [
    "FAR",
    "FLOWS",
    "MS",
    "NEAR",
    "PRICES",
    "Agent",
    "ArcFlows",
    "Ask",
    "Commodity",
    "Contend",
    "DecodeError",
    "EndRound",
    "Floats",
    "Holding",
    "LinkAgent",
    "LinkRule",
    "Local",
    "NodeRule",
    "Pace",
    "Paper",
    "PaperLink",
    "PaperNode",
    "Price",
    "PriceAgent",
    "Rate",
    "Send",
    "Setup",
    "Tuned",
    "TunedNode",
    "Wake",
]
