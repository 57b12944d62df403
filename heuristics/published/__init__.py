"""The searches of the literature, and the operators that they share."""
