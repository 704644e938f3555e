"""One run: the deck that CalculiX is given, its jobs, and the checks on how they ended."""
