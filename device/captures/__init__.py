"""Captures: the bytes of a live session as they arrived, with their times and the link's changes."""
