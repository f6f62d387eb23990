"""A partition of unity: many small systems, blended."""
