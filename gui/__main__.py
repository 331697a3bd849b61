"""The window for a shortcut or a double click, where there is no console to print to: `pythonw -m gui [CASE]`.

Unlike `offerlens CASE`, it leaves a file that cannot be opened for the window to explain.
"""

import ctypes
import sys
from pathlib import Path

from storage.files import error_log

_ERROR_ICON = 0x10

try:
    from gui.application import launch

    sys.exit(launch(Path(sys.argv[1]) if sys.argv[1:] else None))
except Exception as error:
    message = f"The window could not be opened. {error_log.record(error)}"
    if sys.platform == "win32":
        # Qt may be the very thing that failed.
        ctypes.windll.user32.MessageBoxW(None, message, "Offerlens", _ERROR_ICON)
    sys.exit(message)
