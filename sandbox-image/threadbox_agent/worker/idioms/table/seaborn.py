"""seaborn."""

from ..calls import Keywords
from ..failures import Failure, Gone
from ..releases import Release

RELEASES = (
    Release(
        "0.12",
        "https://seaborn.pydata.org/whatsnew/v0.12.0.html",
        Failure(
            r"(\w+plot)\(\) (takes from 0 to 1 positional|got multiple values for argument 'data')",
            r"`sns.\1` now takes its variables by name: write `\1(data=df, x=..., y=...)`.",
        ),
        Keywords("seaborn:lmplot seaborn:FacetGrid.__init__", size="height"),
        Gone("seaborn", factorplot="`sns.catplot(kind='point', ...)`", tsplot="`sns.lineplot`"),
    ),
)
