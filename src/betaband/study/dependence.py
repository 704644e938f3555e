"""The entries of `correlation`."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from betaband.study.options import Misfit, Number, Options

STRONGEST_TAU = 0.99  # beyond it a copula's powers overflow; such variables are one and the same


class Dependence(Options):
    """How two variables depend on one another. Give one of pearson, spearman and tau."""

    pearson: Number | None = Field(None, gt=-1, lt=1, description="The ordinary correlation, as a plain number is.")
    spearman: Number | None = Field(None, gt=-1, lt=1, description="Spearman's rank correlation.")
    tau: Number | None = Field(None, ge=-STRONGEST_TAU, le=STRONGEST_TAU, description="Kendall's rank correlation.")
    copula: Literal["gaussian", "gumbel", "clayton", "frank", "student_t"] = "gaussian"
    df: Number | None = Field(None, ge=1, description="The degrees of freedom of the student_t copula.")

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        given = [key for key in ("pearson", "spearman", "tau") if getattr(self, key) is not None]
        if self.copula != "gaussian" and given != ["tau"]:
            raise ValueError(f"give the strength of a {self.copula} copula by tau, Kendall's rank correlation, alone.")
        if len(given) != 1:
            raise ValueError("give one of pearson, spearman and tau.")
        if (self.df is None) == (self.copula == "student_t"):
            raise Misfit(["df"], "df, the degrees of freedom, goes with the student_t copula, which needs it.")
        if self.copula in ("gumbel", "clayton") and (self.tau or 0) < 0:
            raise Misfit(["tau"], f"a {self.copula} copula has no negative tau. Use frank, student_t or gaussian.")
        return self

    @property
    def is_independence(self) -> bool:
        """A t copula ties the tails together even where tau is zero."""
        return not (self.pearson or self.spearman or self.tau or self.df)


Link = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Dependence, Tag("<keys>")],
    Discriminator(lambda value: "<keys>" if isinstance(value, dict | Dependence) else "<number>"),
]


def dependence(link: float | Dependence) -> Dependence:
    """Return an entry's dependence, however it was typed."""
    return link if isinstance(link, Dependence) else Dependence(pearson=link)
