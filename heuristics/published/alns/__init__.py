"""The adaptive large neighbourhood search (ALNS) of Gschwind and Drexl (2019) for the DARP.

The paper is in Transportation Science 53(2). Section numbers in this package refer to it.
"""
