"""Bundled problems, file readers and generators."""
