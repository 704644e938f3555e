"""Random studies, an oracle that answers them without betaband, and the comparison of the two."""
