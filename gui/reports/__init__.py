"""Documents drawn as PDF. Nothing here is a widget, so it all works on any thread and with no display."""
