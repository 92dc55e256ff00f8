"""What a sample says by itself, with no family assumed."""
