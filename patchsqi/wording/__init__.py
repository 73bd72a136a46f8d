"""Text that the commands, the live view and the report share."""
