"""statsmodels."""

from ..calls import Keywords
from ..failures import Failure, Refused
from ..releases import Release

RELEASES = (
    Release(
        "0.13",
        "https://www.statsmodels.org/stable/release/index.html",
        Keywords("statsmodels.tsa.seasonal:seasonal_decompose", freq="period"),
        Keywords("statsmodels.tsa.stattools:grangercausalitytests", verbose=None),
        Keywords("statsmodels.tsa.stattools:acf", unbiased="adjusted"),
        Keywords("statsmodels.tsa.ar_model:AutoReg.__init__", old_names=None),
        Failure(
            r"arima_model.* have\s+been removed",
            "`statsmodels.tsa.arima_model` has been removed: use `from statsmodels.tsa.arima.model import ARIMA`.",
        ),
        Refused("fit", disp="`fit()` without it", use_boxcox="the same keyword where the model is made"),
    ),
)
