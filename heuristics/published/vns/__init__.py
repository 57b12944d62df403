"""The variable neighbourhood search (VNS) of Parragh, Doerner and Hartl (2010) for the DARP.

The paper is in Computers & Operations Research. Section numbers in this package refer to it.
"""
