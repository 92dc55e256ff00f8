"""Families of distributions."""

from fractile.distributions.single import Distribution, distribution

__all__ = ["Distribution", "distribution"]
