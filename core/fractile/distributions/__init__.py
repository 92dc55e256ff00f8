"""Families of distributions."""

from fractile.distributions.frozen import Distribution, distribution

__all__ = ["Distribution", "distribution"]
