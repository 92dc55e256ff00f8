"""What a network's history says about any new reading."""
