"""The paper's figures and tables, made again, with each claim judged by what was measured.

for finding in reproduce("paper", ["fig1", "fig4"]):
    for claim in finding.claims:
        print(claim.verdict, claim.says, claim.measured)
"""

from emulator.reproduction.catalogue import reproduce

__all__ = ["reproduce"]
