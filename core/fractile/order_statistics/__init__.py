"""The laws of ranked values: limits, moments and sample sizes."""
