"""From the text of cells to names, numbers, instants and lengths of time. Every format reads its cells here."""
