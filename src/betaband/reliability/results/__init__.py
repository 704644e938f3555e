"""Rows of results: what their failures show, how they agree with one another, and the verdict on them."""
