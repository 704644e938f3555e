"""The error budget: each source adds a term, and `budget.interval` joins them."""
