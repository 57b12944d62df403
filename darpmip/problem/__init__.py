"""Instances, plans and the checker. This package imports nothing else of the project."""

from typing import Literal

Problem = Literal["darp", "sarp", "darpdp", "darpt"]
