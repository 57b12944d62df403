"""The search for the dial-a-ride problem with transfers at a hub (DARPT).

Each vehicle makes one *trip*, from the hub through its own region and back. A request between two
regions has a *transfer*: its pickup is in one trip, called its *inbound* trip, and its drop-off is
in an *outbound* trip that leaves the hub later. Trips therefore cannot be scheduled one by one.
"""
