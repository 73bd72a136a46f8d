"""Sessions that are watched as they happen: the loop, its alerts and its displays."""
