"""From samples to events: conditioning, grading, alerts and the summary."""
