"""The market model and the rules, on arrays. Private: scripts use `storage.api`."""

from engine.zone_database import use_tzdata

VERSION = "0.3.0"

use_tzdata()
