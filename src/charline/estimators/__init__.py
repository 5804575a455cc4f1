"""Reliability and sensitivity methods on plain arrays."""
