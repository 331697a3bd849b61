"""Dialogs that are not part of one panel."""
