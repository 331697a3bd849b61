"""The Rulebook panel: parameters to read and change, and rulebooks side by side."""
