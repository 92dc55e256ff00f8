"""Simulations, each as plan, chunk and merge."""
