"""The words that any variable may carry."""

from pydantic import Field

from betaband.study.options import Options


class Described(Options):
    """What the report says of a variable. It changes no result, and so is no part of a digest."""

    unit: str = Field("", exclude=True, description="Shown beside its values. Nothing is converted.")
    description: str = Field("", exclude=True, description="What the variable is.")
    source: str = Field("", exclude=True, description="Where its values come from.")

    @property
    def words(self) -> tuple[str, str, str]:
        return self.unit, self.description, self.source
