"""Peaks over a threshold: Poisson events, whose excesses have a generalized Pareto distribution.

For the lower tail the values are negated first, so that everything here is about high values.
"""
