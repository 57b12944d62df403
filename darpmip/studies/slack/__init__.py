"""The study of slack strategies.

The order of a route's stops leaves open where the vehicle waits. A *slack strategy* is a quick rule
that decides this, and the slack LP (`models.slack_lp`) gives the best schedule to compare it with.
"""
