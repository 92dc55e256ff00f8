"""Fitting methods, each from a batch of samples to their `Parameters`."""
