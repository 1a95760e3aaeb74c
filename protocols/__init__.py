"""What is computed: agents and their messages, central solvers (`central`) and slot scheduling (`slots`).

A price algorithm is a `PriceAgent` with a `NodeRule` and a `LinkRule`; any other protocol is an `Agent`.
"""

from protocols.agent import (
    MS,
    Agent,
    Ask,
    Cell,
    Contend,
    Effect,
    Effects,
    EndRound,
    FlowKey,
    Holding,
    LinkAgent,
    Listing,
    Local,
    Notice,
    Pace,
    PriceKey,
    RadioProfile,
    Send,
    Setup,
    Wake,
)
from protocols.exchange.base import FLOWS, PRICES, Heard, Staleness
from protocols.exchange.blocks import Codec, Encoding
from protocols.exchange.floats import Floats
from protocols.memo import Memo
from protocols.prices.agent import PriceAgent
from protocols.prices.commodities import Commodity
from protocols.prices.link import LinkRule, LoadsHeard, PricesHeard
from protocols.prices.paper.link import PaperLink
from protocols.prices.paper.node import Paper, PaperNode
from protocols.prices.plan import FAR, NEAR, LinkPlan, Needs, NodePlan
from protocols.prices.rule import NodeRule
from protocols.prices.tuned.node import Tuned, TunedNode
from protocols.prices.variables import ArcFlows, Price, Rate
from protocols.slots.schedule import Entry
from protocols.slots.superframe import Superframe
from protocols.transport.wire import DecodeError
from scenarios.graph.topology import INTERNET

__all__ = [
    "FAR",
    "FLOWS",
    "INTERNET",
    "MS",
    "NEAR",
    "PRICES",
    "Agent",
    "ArcFlows",
    "Ask",
    "Cell",
    "Codec",
    "Commodity",
    "Contend",
    "DecodeError",
    "Effect",
    "Effects",
    "Encoding",
    "EndRound",
    "Entry",
    "Floats",
    "FlowKey",
    "Heard",
    "Holding",
    "LinkAgent",
    "LinkPlan",
    "LinkRule",
    "Listing",
    "LoadsHeard",
    "Local",
    "Memo",
    "Needs",
    "NodePlan",
    "NodeRule",
    "Notice",
    "Pace",
    "Paper",
    "PaperLink",
    "PaperNode",
    "Price",
    "PriceAgent",
    "PriceKey",
    "PricesHeard",
    "RadioProfile",
    "Rate",
    "Send",
    "Setup",
    "Staleness",
    "Superframe",
    "Tuned",
    "TunedNode",
    "Wake",
]
