"""Files from maps and GIS, each read into the same features."""
