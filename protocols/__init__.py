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
from protocols.prices.agent import PriceAgent
from protocols.prices.commodities import Commodity
from protocols.prices.link import LinkRule
from protocols.prices.paper.link import PaperLink
from protocols.prices.paper.node import Paper, PaperNode
from protocols.prices.rule import NodeRule
from protocols.prices.variables import ArcFlows, Price, Rate

__all__ = [
    "MS",
    "Agent",
    "ArcFlows",
    "Ask",
    "Commodity",
    "Contend",
    "EndRound",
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
    "Wake",
]
