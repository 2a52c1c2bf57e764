"""Trains the two networks of stepcore on labelled recordings."""
