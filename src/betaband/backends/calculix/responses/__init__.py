"""What a study may ask of a deck, whether the deck can give it, and how it is read."""
