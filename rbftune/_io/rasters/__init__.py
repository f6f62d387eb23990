"""Regular grids, and the formats that hold them."""
