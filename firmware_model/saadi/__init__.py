"""Saadi's three accumulators, and the Bayes class that they feed."""
