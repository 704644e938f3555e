"""What we compute from the results: measures of stress, section forces and reactions."""
