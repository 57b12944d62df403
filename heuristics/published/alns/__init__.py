"""The ALNS of Gschwind and Drexl (Transportation Science 53(2), 2019)."""
