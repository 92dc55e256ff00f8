"""The experiments of the four papers, run through the operations that users call."""
