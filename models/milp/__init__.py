"""The full MILPs. A formulation is a graph of its own plus shared constraint families."""
