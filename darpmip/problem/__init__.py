"""This package holds what a user states and gets back: instances, plans and the checker.

It imports nothing else of the project. There are four problems: the dial-a-ride problem ("darp"),
the share-a-ride problem of taxis that also carry parcels ("sarp"), the DARP with driver
preferences, in which each driver has a destination ("darpdp"), and the DARP with transfers at a hub
("darpt").
"""

from typing import Literal

Problem = Literal["darp", "sarp", "darpdp", "darpt"]
