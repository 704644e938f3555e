"""Section properties, of a profile from a catalogue or of one made of plates. Local y runs along the depth.

`european.csv` has the dimensions in mm from structuralcodes 0.7.2 (fib, Apache 2.0), and `aisc.csv` the AISC's
properties in inches from efficalc 1.2.7 (Andrew Young, MIT). `benchmarks/profile_tables.py` extracts both.
"""
