"""Steps that hold only what one method needs. Their reports equal those of the full step."""
