"""The network in the form that the kernels read: node records, arcs and lists of neighbours."""
