"""Files of nodes and links, each read into the same listing."""
