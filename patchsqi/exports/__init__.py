"""A result in the forms that other tools read. Each writer takes an open file."""
