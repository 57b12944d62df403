"""Lower bounds for plans with transfers, from the order in which their trips must be driven.

A *trip* is a vehicle's round from the hub through its region and back. Two trips cannot each wait
for the other's riders. So the trips of a plan have an order in which each comes after those that
bring it riders. A *phase* is a longest run of trips of one region in that order, and a rider's
second trip is in a later phase than the first. Start at `cases.py`.
"""
