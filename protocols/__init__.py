"""What is computed: agents and their messages, central solvers (`central`) and slot scheduling (`slots`)."""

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

__all__ = [
    "MS",
    "Agent",
    "Ask",
    "Contend",
    "EndRound",
    "Holding",
    "LinkAgent",
    "Local",
    "Pace",
    "Send",
    "Setup",
    "Wake",
]
