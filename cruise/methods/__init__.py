"""The list of methods. Each is a folder whose `__init__.py` declares it, and none imports another."""

from cruise.methods import counts, crowns, deadwood, growth, ktree, line, marked, volume
from cruise.methods.declaration import Method

__all__ = ["METHODS", "counts", "crowns", "deadwood", "growth", "ktree", "line", "marked", "volume"]

METHODS: dict[str, Method] = {
    module.METHOD.name: module.METHOD for module in (volume, ktree, line, deadwood, counts, crowns, growth, marked)
}
