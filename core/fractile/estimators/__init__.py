"""Fitting methods that work on batches, and the return levels built on them."""
