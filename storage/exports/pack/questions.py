"""What a pack asks of the participant (Ontario framework, section 3.1.6)."""

_OFFERS = (
    "How did you arrive at the offers for {resources} in these hours?",
    "What were the fuel, operating, start-up and opportunity costs of {resources} at the time? Please correct any "
    "figure on the costs sheet that differs from your own.",
)
_BY_KIND = {
    "physical_withholding": (
        "What was the capability of {resources} in these hours, and what limited the quantity offered or available?",
        "If there was an outage or a derate, what caused it, and when was it reported? Please correct the "
        "availability sheet where it differs from your records, and send those records.",
    ),
    "import_pricing": (
        "How did you arrive at the offers for {resources} in these hours?",
        "What other sale was open to you for that energy, and what transmission charges or risks did you face?",
    ),
    "water_allocation": (
        "How did you decide in which hours to run {resources}, and which price forecasts did you use?",
        "Did inflows, storage, minimum flows, other plants on the river, or environmental or safety limits restrict "
        "when the water could be used?",
    ),
}
GENERAL = (
    "Did contracts, forward sales, contracts for differences or load obligations cover your output in any of these "
    "hours? Please enter them on the contracts and positions sheets.",
    "Is any figure or assumption in this pack wrong, and is there anything else that we should take into account?",
)


def about(kind: str, resources: str) -> list[str]:
    return [question.format(resources=resources) for question in _BY_KIND.get(kind, _OFFERS)]
