"""The Rulebook panel: parameters to read and change, rulebooks side by side, and a run against the operator."""
