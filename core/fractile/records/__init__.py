"""Observations in time: the record, its dates, and its annual extremes."""
