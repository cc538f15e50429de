"""Reads stations and points."""
