"""Penalties, and the weights of goals as the data determine them."""
