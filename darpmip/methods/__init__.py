"""The methods that join the searches and the models."""
