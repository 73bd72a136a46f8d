"""A result in the forms that other tools read, and the safe writing of any output file."""
