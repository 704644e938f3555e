"""What is asked of an event: a probability, a first passage or a quantile."""
