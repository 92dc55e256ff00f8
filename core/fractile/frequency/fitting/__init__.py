"""The first step of a frequency analysis: the fit of a record, or the reason why it has none."""
