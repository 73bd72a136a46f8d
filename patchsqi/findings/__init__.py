"""What is found in the graded seconds. The result, the exports and the report all rest on this."""
