"""Percentile residual life and its confidence bands (Csörgő and Viharos 1989)."""
