"""The VNS of Parragh, Doerner and Hartl (Computers & Operations Research, 2010)."""
