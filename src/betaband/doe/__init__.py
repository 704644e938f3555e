"""Designs of experiments: where to run the model before anything is known of it."""
