"""The import dialog: what each sheet holds, and the answers to what the files leave open."""
