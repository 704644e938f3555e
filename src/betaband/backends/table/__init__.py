"""The backend that reads runs from a table."""
