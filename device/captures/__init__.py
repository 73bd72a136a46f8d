"""Captures: a live session's bytes as they arrived, with their times and the link's changes."""
