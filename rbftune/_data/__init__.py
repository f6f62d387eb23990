"""The public edge: arrays are checked here once, and trusted from then on."""
