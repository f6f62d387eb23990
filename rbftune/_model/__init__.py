"""The fitted model: its predictions, calibration, files and export."""
