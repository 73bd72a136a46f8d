"""The accuracy benchmark. docs/figures.md defines its tasks."""
