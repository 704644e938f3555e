"""Reading and validating study files, and the expressions in them."""
