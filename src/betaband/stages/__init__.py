"""What each rule of the workflow does: files in, library calls, files out."""
