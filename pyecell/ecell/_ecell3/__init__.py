"""Compatibility with E-Cell 3: its files and its scripts."""
