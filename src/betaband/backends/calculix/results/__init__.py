"""What CalculiX writes: its result files and its log, read by step, increment and place."""
