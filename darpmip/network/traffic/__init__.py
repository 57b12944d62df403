"""Travel times that depend on the time of day, as a `speed_profile` makes them.

A network's matrix of times holds each arc at the profile's *top speed*, so all that is worked out
from that matrix remains a valid filter or bound. This package gives the true times.
"""
