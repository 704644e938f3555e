"""The deck: its text, cards, mesh, steps and loads. Nothing here needs a run."""
