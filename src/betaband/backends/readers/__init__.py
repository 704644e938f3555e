"""Results in the files of other programs: fields on a mesh, and tables with no titles."""
