from tests.cli.conftest import offerlens

__all__ = ["offerlens"]
