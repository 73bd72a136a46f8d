from stream.pipeline import beating_seconds as beating_seconds  # FORWARD
