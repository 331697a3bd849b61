"""Building the installer for Windows, on Linux, and trying it under Wine."""
