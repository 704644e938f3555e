"""Active learning: choose model runs round by round, where they do most to settle the failure probability."""
