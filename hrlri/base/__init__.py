"""What all else builds on: arrays, boxes, the names of norms, compiling and threads."""
