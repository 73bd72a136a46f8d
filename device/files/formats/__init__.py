"""One file a format. Each says what its file holds, and shared steps find the ECG in it."""
