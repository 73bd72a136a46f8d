"""A session in a terminal: plain lines, the view of one patch, or a row for each of several."""
