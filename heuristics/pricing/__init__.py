"""The cheapest routes under the prices of a master LP, found by labelling."""
