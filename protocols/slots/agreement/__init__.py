"""How the nodes agree on a schedule over the air."""

from protocols.slots.agreement.messages import Call, Go, Plan, Ready, Report

#: The headings under which the overhead account lists the messages of slot agreement.
AGREEMENT_KINDS = frozenset(step.kind for step in (Call, Report, Plan, Ready, Go))
