"""Turning files and bodies into samples."""
