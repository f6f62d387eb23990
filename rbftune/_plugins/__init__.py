"""Finding parts by name: pluggy hooks, entry points, and parts registered at run time."""
