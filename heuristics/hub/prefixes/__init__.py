"""The kernels of a lower bound for two regions whose long trips clash with the ride limits.

A *trip* is a vehicle's round from the hub back to it. A rider is *slow* in a region if the trip
there takes more than half of the time that the ride limit allows aboard. Nobody can be slow in both
regions. Slow riders are picked up early or dropped off late, so trips are read forwards in the
riders' origin, and backwards in their destination.

A region's *main trip* is the one that visits its *anchor*, the stop farthest from the hub. The
others are its *side trips*. Write down the side trips one after another, and then the main trip. A
*prefix* is a beginning of that sequence, and its *rest* is what follows. On the main trip, a lower
bound on the rest shows which riders of a prefix are slow. Start at `extension.py`.
"""
