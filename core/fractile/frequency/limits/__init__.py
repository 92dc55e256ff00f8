"""The second step of a frequency analysis: confidence limits, and calibrated levels."""
