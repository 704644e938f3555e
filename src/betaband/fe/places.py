"""The names of places, such as "b1, span, wind_leads, vehicle on b2"."""

from collections.abc import Collection


def parse(
    place: str, owners: Collection[str], combinations: Collection[str]
) -> tuple[str | None, str | None, str | None]:
    """The member or node that a place belongs to, its combination, and the position of the vehicle."""
    fields = place.split(", ")
    count = max((n for n in range(len(fields) + 1) if ", ".join(fields[:n]) in owners), default=0)
    rest = f", {', '.join(fields[count:])}, "
    combination = max((name for name in combinations if f", {name}, " in rest), key=len, default=None)
    position = next((each for each in fields[count:] if each.startswith(("vehicle at ", "vehicle on "))), None)
    return ", ".join(fields[:count]) or None, combination, position
