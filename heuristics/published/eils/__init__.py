"""The enhanced iterated local search (E-ILS) of Ouasaid and Saddoune.

It solves the dial-a-ride problem with drivers' preferences (DARPDP), in which each driver has a
destination and only a share of the requests must be served. Section numbers in this package refer
to their paper.
"""
