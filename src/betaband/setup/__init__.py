"""A study with its model opened, its methods chosen and their fit checked."""
