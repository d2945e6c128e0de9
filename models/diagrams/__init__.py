"""Structures compiled into decision diagrams, and what one pass over a diagram gives."""
