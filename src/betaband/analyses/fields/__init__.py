"""What random fields add to the results, and what the terms left out of them do to Pf."""
