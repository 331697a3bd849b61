"""What a pack asks of the participant (Ontario framework, section 3.1.6)."""

from engine.formatting import listed
from engine.parameters import CAPACITY, IMPORTS, WATER
from storage.exports.evidence.exhibits import Episode
from storage.exports.figures import Wording

_OFFERS = (
    "How did you arrive at the offers for {resources} in these hours?",
    "What were the fuel, operating, start-up and opportunity costs of {resources} at the time? Please correct any "
    "figure on the costs sheet that differs from your own.",
)
_BY_SUBJECT = {
    CAPACITY: (
        "What was the capability of {resources} in these hours, and what limited the quantity offered or available?",
        "If there was an outage or a derate, what caused it, and when was it reported? Please correct the "
        "availability sheet where it differs from your records, and send those records.",
    ),
    IMPORTS: (
        "How did you arrive at the offers for {resources} in these hours?",
        "What other sale was open to you for that energy, and what transmission charges or risks did you face?",
    ),
    WATER: (
        "How did you decide in which hours to run {resources}, and which price forecasts did you use?",
        "Did inflows, storage, minimum flows, other plants on the river, or environmental or safety limits restrict "
        "when the water could be used?",
    ),
}
_GENERAL = (
    "Did contracts, forward sales, contracts for differences or load obligations cover your output in any of these "
    "hours? Please enter them on the contracts and positions sheets.",
    "Is any figure or assumption in this pack wrong, and is there anything else that we should take into account?",
)


def asked(episodes: list[Episode], wording: Wording) -> list[tuple[str, str]]:
    """Each question after the keys of its episodes' first findings, or after none if it is about them all.

    A unit that is mitigated under several types at once has an episode for each, and is asked only once.
    """
    about: dict[tuple[str, str], list[Episode]] = {}
    for episode in episodes:
        for question in _BY_SUBJECT.get(episode.exhibits[0].subject, _OFFERS):
            about.setdefault((episode.period(wording), question.format(resources=episode.resources)), []).append(
                episode
            )
    found = []
    for (period, question), own in about.items():
        which = f"Episode{'s' * (len(own) > 1)} {listed((str(each.number) for each in own), len(own))}"
        found.append(("; ".join(each.exhibits[0].key for each in own), f"{which} ({period}). {question}"))
    return [*found, *(("", question) for question in _GENERAL)]
