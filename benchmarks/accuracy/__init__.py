"""The accuracy benchmark. docs/accuracy.md defines its tasks."""
