"""The rulebooks at hand, built in or the analyst's own, with any changes made to them, and which is chosen."""

from engine import rulebooks
from engine.parameters import RATE, Rulebook, shared_parameters
from gui.model.observable import Observable


class RulebookList(Observable):
    def __init__(self) -> None:
        super().__init__()
        self.rulebooks = {name: rulebooks.built_in(name) for name in rulebooks.names()}
        self.chosen = self.rulebooks[rulebooks.DEFAULT]

    def choose(self, rulebook: Rulebook) -> None:
        """Choose a rulebook. It replaces any listed one of the same name."""
        if rulebook != self.chosen:
            self.rulebooks[rulebook.name] = self.chosen = rulebook
            self._announce()

    def change(self, key: str, text: str) -> None:
        """A parameter that is put back to its source's value is no longer marked as changed."""
        values = {name: each.value for name, each in self.chosen.changed({key: text}).parameters.items()}
        own = self.chosen.model_dump(include={"name", "currency"})
        self.choose(rulebooks.built_in(self.chosen.base).changed(values).model_copy(update=own))

    def forget_rates(self) -> None:
        """An exchange rate is for one case's currency."""
        for name, each in self.rulebooks.items():
            unset = each.parameters | {RATE: shared_parameters().parameters[RATE]}
            self.rulebooks[name] = each.model_copy(update={"parameters": unset})
        self.choose(self.rulebooks[self.chosen.name])

    def keep(self, saved: Rulebook) -> None:
        """Choose a rulebook that was just saved, and reset the built-in one from which it was made."""
        if self.chosen.name == self.chosen.base:
            self.rulebooks[self.chosen.name] = rulebooks.built_in(self.chosen.name)
        self.choose(saved)

    def restore(self) -> None:
        self.choose(rulebooks.built_in(self.chosen.base))
