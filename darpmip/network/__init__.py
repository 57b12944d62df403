"""This package holds an instance as the numbered arrays that searches and models share.

`network` defines the numbering and the arrays, `building` fills them from an instance, and
`conversion` translates between tours and plans. The other modules derive something from a network,
such as tighter windows, relaxations or the reasons for unserved requests.
"""
