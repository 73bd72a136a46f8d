"""What runs on the patch: integer kernels with fixed memory."""
