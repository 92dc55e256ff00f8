"""Analyses of every cell of a cube. Only `cubes` loads xarray, and only once a cube is given."""
