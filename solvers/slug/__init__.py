"""Slug tests: one file a method, built on `curves`, which is built on `record`."""
