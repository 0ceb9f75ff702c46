"""Plumbing shared by every stage."""
