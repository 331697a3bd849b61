"""Which class of plant a fuel's name stands for."""

FOSSIL, NUCLEAR, HYDRO, WIND, SOLAR, STORAGE, UNKNOWN = CLASSES = (
    "fossil",
    "nuclear",
    "hydro",
    "wind",
    "solar",
    "storage",
    "unknown",
)


def fuel_class(name: str) -> str:
    if name in CLASSES:
        return name
    return UNKNOWN if name in ("", "other") else FOSSIL
