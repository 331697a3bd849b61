"""Which number an episode has, given the episodes that came before it.

A number owns the keys of its findings. Its heir, among the episodes of a run, is the one that holds the oldest of them.
"""

from collections.abc import Collection, Mapping, Sequence

Keys = Collection[str]


class Lineage:
    """Two episodes are joined, and one of them is then found alone:

    >>> lineage = Lineage()
    >>> lineage.number([{"a"}, {"c"}]), lineage.number([{"x"}, {"a", "b", "c"}]), lineage.number([{"b", "c"}, {"a"}])
    ([1, 2], [3, 1], [2, 1])
    """

    def __init__(self, highest: int = 0) -> None:
        self._highest, self._turn = highest, 0
        self._owner: dict[str, tuple[int, int]] = {}
        """By key, its number and the turn since which that has had it."""
        self._seen: dict[str, int] = {}

    def knows(self, key: str) -> bool:
        return key in self._owner

    def claim(self, number: int, keys: Keys) -> None:
        self._owner |= dict.fromkeys(keys, (number, self._turn))
        self._highest = max(self._highest, number)

    def _heirs(self, episodes: Sequence[Keys]) -> dict[int, int]:
        """By number, the index of its heir. Between equally old keys the last seen wins, and then the lowest index."""
        claims: dict[int, tuple[int, int, int]] = {}
        for index, keys in enumerate(episodes):
            for key in filter(self.knows, keys):
                number, since = self._owner[key]
                claim = since, -self._seen.get(key, 0), index
                claims[number] = min(claim, claims.get(number, claim))
        return {number: claim[2] for number, claim in claims.items()}

    def learn(self, episodes: Mapping[int, Keys]) -> None:
        """Record numbered episodes. When episodes merge, each old number keeps its keys, in case they split again."""
        heirs = self._heirs(list(episodes.values())) | {number: index for index, number in enumerate(episodes)}
        self._turn += 1
        for index, (number, keys) in enumerate(episodes.items()):
            self.claim(number, [key for key in keys if not self.knows(key) or heirs[self._owner[key][0]] != index])
            self._seen |= dict.fromkeys(keys, self._turn)

    def inherited(self, episodes: Sequence[Keys], taken: Collection[int] = ()) -> list[int | None]:
        """For each episode, the lowest number to which it is heir, or None."""
        heirs = sorted(self._heirs(episodes).items(), reverse=True)
        lowest = {index: number for number, index in heirs if number not in taken}
        return [lowest.get(index) for index in range(len(episodes))]

    def unused(self) -> int:
        self._highest += 1
        return self._highest

    def number(self, episodes: Sequence[Keys]) -> list[int]:
        numbers = [number or self.unused() for number in self.inherited(episodes)]
        self.learn(dict(zip(numbers, episodes, strict=True)))
        return numbers
