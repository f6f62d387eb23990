"""Size limits. docs/files.md states them."""

TRAINING_BYTES = 512 * 2**20
TRAINING_ROWS = 5_000_000
TRAINING_CELLS = 50_000_000
POINTS_BYTES = 64 * 2**30
COLUMNS = 10_000
LINE_CHARACTERS = 1_000_000
WORKBOOK_BYTES = 256 * 2**20  # unpacked
POINTS_HEAD_BYTES = 32 * 2**20  # by which the encoding is judged
