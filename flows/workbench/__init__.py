"""The workbench: local pages on which a person sets up wells, reviews tests and signs them.

It has no analysis of its own. It reads the store, writes the site file, and runs the pipeline.
"""
