"""The screens of markets that mitigate offers before they clear.

Who is tested: `areas`, `three_pivotal`. Conduct and impact: `mitigation` for energy, `commitment_conduct`, `capping`,
and `monitored`, which mitigates nothing. A `shadow` run makes the findings, and `mitigated` clears the market again and
works out the `payments`. `cycles` does all of that inside a rolling commitment.
"""
