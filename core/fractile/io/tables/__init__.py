"""From a grid to records: its header, the role of each column, and agencies' layouts."""
