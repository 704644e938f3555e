"""What to say of a key that a distribution does not have. A look-alike with another meaning is never offered."""

from betaband.errors import suggest
from betaband.study.options import keyword

_OTHER_KEYS = ("characteristic", "nominal", "bias", "unit", "description", "source")
_ADVICE = {
    "variance var": "Give std, the square root of the variance.",
    "sd stdev stddev std_dev standard_deviation": "Did you mean 'std'?",
    "cv coefficient_of_variation": "Did you mean 'cov'?",
    "quantile percentile": "Write fractile: [probability, value].",
    "min max minimum maximum": (
        "To bound a law write truncate: [lower, upper]; for the extreme of several periods, maximum_of or minimum_of."
    ),
    "return_period": "The value with a return period of 50 years is the 0.98 fractile of the yearly maximum.",
    "loc": "Did you mean 'location'?",
}
_OF_FAMILY = {
    ("lognormal", "mu sigma lambda zeta"): "Give log_mean and log_std for the logarithm, or else mean and std.",
    ("normal", "mu sigma"): "Give mean and std.",
    ("gev", "shape c k"): "Give xi, which is positive for a heavy tail. SciPy's c and Hosking's k are -xi.",
    ("student_t", "nu dof"): "Did you mean 'df'?",
    ("uniform", "min max minimum maximum"): "Give lower and upper.",
    ("triangular", "min max minimum maximum"): "Give lower and upper.",
    ("beta", "min max minimum maximum"): "Give lower and upper.",
}


def hint(family: str, key: str, known: list[str]) -> str:
    """Return a sentence on what to write in place of `key`."""
    own = {words: advice for (name, words), advice in _OF_FAMILY.items() if name == family}
    for words, advice in [*own.items(), *_ADVICE.items()]:
        if keyword(key, words.split()) in words.split():
            return advice
    others = _OTHER_KEYS if family == "discrete" else ("data", "truncate", "sample_range", *_OTHER_KEYS)
    return suggest(key, [*known, *others])
