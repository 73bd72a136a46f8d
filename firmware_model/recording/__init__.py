"""What holds for the whole recording, across its channels: wear, heart rate, alerts, verdict."""
