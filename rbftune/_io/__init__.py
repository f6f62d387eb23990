"""The files of the command line: tables in and out, and rasters out."""
