"""The questions that a study may ask. Each is an `Analysis`, registered in `study/analyses.py`."""
