"""Cage video in the window."""
