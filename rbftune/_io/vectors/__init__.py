"""Points and polygons in a GeoPackage, a shapefile or GeoJSON."""
