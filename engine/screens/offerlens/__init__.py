"""The signals of `offerlens-screen`. They are Offerlens's own, and no market's rule."""
