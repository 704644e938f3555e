"""Envelopes over load combinations and over the positions of vehicles."""
