"""Flood frequency by Bulletin 17C (England and others 2019), as USGS PeakFQ 7.5.1 computes it.

All the work is in log₁₀ of the flow. A fit is the mean, variance and skew of a Pearson III.
"""
