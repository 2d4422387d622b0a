"""Files of things that move, each read into the same samples."""
