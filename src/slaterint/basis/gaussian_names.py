"""The built-in set that does the job of a Gaussian one, found from the latter's name."""

import re

_GAUSSIAN = re.compile(
    r"sto\d+g|\d{3,5}\+*g|ccp|def2?|(?:aug)?pc(?:seg|sseg|j|s|x|h)?\d|^ano(?:$|rcc|r|p)|lanl|sdd|stuttgart|crenb|sbkjc|"
    r"min(?:i|ao)|midi|d95|dyall|sapporo|jorge|sadlej|roos|ahlrichs|iglo|epr|ugbs|x2c|dhf|gth|dgdzvp|ccj|"
    r"^(?:ma)?(?:sv|[dtq]zv)|^a?v[dtq56]z$"
)
_NOT_GAUSSIAN = re.compile(r"[/\\]|\.(?:basis|bas|adf|txt|dat|json)$|koga|csto")
_MINIMAL = re.compile(r"sto\d+g|min(?:i|ao)|anorccmb")
# The first pattern that a name holds gives its size.
_SIZES = {
    r"(?:[q4-9]|\([q56]\+d\))z|pc[a-z]*[34]|ugbs|^ano(?:rcc)?$": "QZ",
    r"(?:[t3]|\(t\+d\))z|pc[a-z]*2|6311|g\(?[23]d|(?:iglo|epr)(?:iii|3)": "TZ",
    r"": "DZ",
}
_DIFFUSE = re.compile(r"aug|\+g|^(?:ma|jun|jul|apr|av)|vp*d$|sadlej|dyalla(?!e)|epr(?:iii|3)")
_TIGHT = re.compile(r"ccpw?cv|ccj|pc(?:j|sseg|s|x|h)\d|iglo|epr|j$|alls$|dyalla?(?:cv|ae)|ugbs")
# With a pseudopotential, a set has relativity in that.
_RELATIVISTIC = re.compile(r"x2c|dyall|dk|dhf|zora|anorcc|anor\d|zpp$|lanl|sdd|stuttgart|crenb|sbkjc")
_CORRELATED = re.compile(r"cc[pj]|^a?v[dtq56]z$|^ano(?:$|p)")


def equal_of(name: str) -> str | None:
    """None unless this is the name of a Gaussian set."""
    plain = re.sub(r"[-_ ]|(?<=dyall)\.", "", name.lower())
    if _NOT_GAUSSIAN.search(plain) or not _GAUSSIAN.search(plain):
        return None
    if _MINIMAL.search(plain):
        return "SZ"
    size = next(size for pattern, size in _SIZES.items() if re.search(pattern, plain))
    form = (
        "cSTO-{}-x2c" if _RELATIVISTIC.search(plain) else "cc-" * bool(_CORRELATED.search(plain)) + "cSTO-{}"
    )
    return "aug-" * bool(_DIFFUSE.search(plain)) + "core-" * bool(_TIGHT.search(plain)) + form.format(size)
