"""The panels of the side bar, and their parts. They show results and never apply a rule."""
