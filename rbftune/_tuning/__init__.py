"""A study: settings and data in, a plain record out."""
