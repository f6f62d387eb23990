"""Model files: `container` has the bytes, `schema` the names, `fingerprint` the kernel."""
