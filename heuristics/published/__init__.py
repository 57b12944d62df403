"""The searches of the literature, one in each subpackage, and the parts that they share.

docs/published.md names the papers, and says where each search departs from its paper.
"""
