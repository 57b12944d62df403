"""An instance as numbered nodes and arrays, which the searches and the models share."""
