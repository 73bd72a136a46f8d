"""What the terminal and the page both show of a source, and their words for it."""
