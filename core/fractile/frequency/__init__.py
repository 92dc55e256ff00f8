"""One record's frequency analysis: its fit, diagnostics, confidence limits and return levels."""
