"""Tables in and out: training data, and points to predict at.

Reading goes `source` (bytes) → `text`, `workbook` or `npy` (rows of cells) → `layout` (where the
table starts) → `table` (its body) → `training` or `points` (numbers).
"""
