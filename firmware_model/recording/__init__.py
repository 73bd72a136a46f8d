"""What holds for the whole recording, across its channels. `update.py` runs the other four."""
