from stream.messages import duration as duration  # FORWARD
