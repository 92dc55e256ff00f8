"""Judging estimators by how often their quantiles are really exceeded."""
