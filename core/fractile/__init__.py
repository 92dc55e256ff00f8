"""Quantiles, and how far to trust them."""

from fractile._version import __version__

__all__ = ["__version__"]
