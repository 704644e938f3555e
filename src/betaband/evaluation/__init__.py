"""The model behind its cache, and the account of the runs that an analysis asks for."""
