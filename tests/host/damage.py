"""For fuzzing stored data."""


def places(item):
    """Every entry of nested lists and dictionaries, as its holder and its key."""
    for key in item if isinstance(item, dict) else range(len(item)):
        yield item, key
        if isinstance(item[key], dict | list):
            yield from places(item[key])
