"""SciPy."""

from typing import Any

from ..failures import Failure, Gone, Refused
from ..members import Renamed, Restored
from ..releases import Release, find

WINDOWS = (
    *("barthann", "bartlett", "blackman", "blackmanharris", "bohman", "boxcar", "chebwin", "cosine", "exponential"),
    *("flattop", "gaussian", "hamming", "hann", "kaiser", "nuttall", "parzen", "triang", "tukey"),
)


def _binom_test(x: Any, n: Any = None, p: float = 0.5, alternative: str = "two-sided") -> Any:
    successes, trials = (x[0], sum(x)) if n is None else (x, n)
    return find("scipy.stats:binomtest")(int(successes), int(trials), p, alternative).pvalue


RELEASES = (
    Release(
        "1.11",
        "https://docs.scipy.org/doc/scipy/release.html",
        Renamed("scipy.integrate", trapz="trapezoid", cumtrapz="cumulative_trapezoid", simps="simpson"),
        Renamed("scipy.signal", **{name: f"windows.{name}" for name in WINDOWS}),
        Renamed("scipy.linalg", **{name: f"numpy:{name}" for name in ("kron", "tri", "tril", "triu")}),
        Renamed("scipy", **{name: f"numpy:{name}" for name in ("interp", "array", "mean", "sqrt", "pi", "exp")}),
        Restored("scipy.stats", binom_test=_binom_test),
        Restored("scipy.sparse:{csr_matrix,csc_matrix,coo_matrix}", A=property(lambda matrix: matrix.toarray())),
        Failure(
            r"invalid index to scalar variable|not subscriptable",
            "`scipy.stats.mode` now gives plain numbers: use `mode(values).mode`, or pass `keepdims=True`.",
            lambda raised: raised.cell_has(r"(stats\.|[^.\w])mode\("),
        ),
        Failure(
            r"Argument `a` is not recognized as numeric",
            "`scipy.stats.mode` now takes numbers only: use `pd.Series(values).mode()`.",
        ),
        Failure(
            r"`interp2d` has been removed",
            "`interp2d` has been removed: use `RectBivariateSpline` on a grid, or `griddata` for scattered points.",
        ),
        Failure(
            r"'numpy.ndarray' object has no attribute|only integers, slices",
            "`stats.zscore` now gives an array, even for a table: use `(df - df.mean()) / df.std(ddof=0)`.",
            lambda raised: raised.cell_has(r"zscore\("),
        ),
        Gone(
            "scipy.misc", derivative="`scipy.differentiate.derivative`", imread="`PIL.Image.open`", comb="`math.comb`"
        ),
        Gone("scipy.integrate", quadrature="`quad`", romberg="`quad`"),
        Gone("scipy.stats", itemfreq="`np.unique(values, return_counts=True)`", gilbrat="`gibrat`"),
        Gone("scipy.stats", median_absolute_deviation="`median_abs_deviation(values, scale='normal')`"),
        Gone("scipy.special", sph_harm="`sph_harm_y(n, m, polar, azimuth)`"),
        Gone("scipy.signal", **dict.fromkeys(("cwt", "ricker", "morlet"), "`np.convolve` with a wavelet of your own")),
        Refused("simpson", even="the default"),
        Refused("ttest_ind", permutations="`method=stats.PermutationMethod(...)`"),
        Refused(r"eig(vals)?h", eigvals="`subset_by_index=`"),
        Refused(r"firwin2?|firls", nyq="`fs=`, which is twice as much"),
        Failure(
            r"interval\(\) missing 1 required positional argument: 'confidence'",
            "The keyword `alpha=` has been removed: use `confidence=`.",
            lambda raised: "alpha=" in raised.text,
        ),
    ),
)
