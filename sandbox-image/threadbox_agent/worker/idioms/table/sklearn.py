"""scikit-learn. Each target is named in the module that defines it, where pickle looks for it."""

import math
import re
from typing import Any

from ..calls import Function, Keywords, Rewrite, only
from ..failures import Failure, Gone, Refused
from ..members import Renamed, Restored
from ..releases import Release, find

RATIOS = {"l2": 0.0, "l1": 1.0}


def _squared(is_squared: bool, kwargs: dict[str, Any], metric: Function) -> Function | None:
    return None if is_squared else find(f"sklearn.metrics:root_{metric.__name__}")


def _penalty(penalty: Any, kwargs: dict[str, Any], init: Function) -> None:
    is_search = init.__qualname__.startswith("LogisticRegressionCV")
    if penalty in RATIOS:
        kwargs.update({"l1_ratios": (RATIOS[penalty],)} if is_search else {"l1_ratio": RATIOS[penalty]})
    elif penalty in (None, "none") and not is_search:
        kwargs["C"] = math.inf
    elif penalty != "elasticnet":
        kwargs["penalty"] = penalty


def _response(method: Any) -> Rewrite:
    return lambda is_needed, kwargs, _: kwargs.update({"response_method": method} if is_needed else {})


def _feature_names(step: Any, input_features: Any = None) -> list[str]:
    """A list, as it was: `["id"] + array` would join the texts one by one."""
    return list(step.get_feature_names_out(input_features))


RELEASES = (
    Release(
        "1.2",
        "https://scikit-learn.org/stable/whats_new.html",
        Keywords("sklearn.metrics._regression:{mean_squared_error,mean_squared_log_error}", squared=_squared),
        Keywords(
            "sklearn.metrics._scorer:make_scorer",
            needs_proba=_response("predict_proba"),
            needs_threshold=_response(("decision_function", "predict_proba")),
        ),
        Keywords("sklearn.preprocessing._encoders:OneHotEncoder.__init__", sparse="sparse_output"),
        Keywords(
            "sklearn.linear_model._logistic:{LogisticRegression,LogisticRegressionCV}.__init__",
            penalty=_penalty,
            multi_class=only("auto", "multinomial", name="multi_class"),
            n_jobs=None,
        ),
        Keywords("sklearn.linear_model._base:LinearRegression.__init__", normalize=None),
        Keywords("sklearn.linear_model._ridge:_BaseRidgeCV.__init__", store_cv_values="store_cv_results"),
        Keywords("sklearn.cluster._agglomerative:AgglomerativeClustering.__init__", affinity="metric"),
        Keywords("sklearn.cluster._kmeans:KMeans.__init__", n_jobs=None),
        Keywords("sklearn.manifold._t_sne:TSNE.__init__", n_iter="max_iter"),
        Keywords(
            "sklearn.ensemble._weight_boosting:{AdaBoostClassifier,AdaBoostRegressor}.__init__ "
            "sklearn.ensemble._bagging:{BaggingClassifier,BaggingRegressor}.__init__ "
            "sklearn.calibration:CalibratedClassifierCV.__init__",
            base_estimator="estimator",
            algorithm=only("SAMME", name="algorithm"),
        ),
        Keywords(
            "sklearn.model_selection._validation:{cross_val_score,cross_validate,cross_val_predict}",
            fit_params="params",
        ),
        Renamed("sklearn.preprocessing:OneHotEncoder", get_feature_names="get_feature_names_out"),
        Restored(
            "sklearn.feature_extraction.text:CountVectorizer sklearn.preprocessing:PolynomialFeatures",
            get_feature_names=_feature_names,
        ),
        Renamed(
            "sklearn.metrics",
            plot_confusion_matrix="ConfusionMatrixDisplay.from_estimator",
            plot_roc_curve="RocCurveDisplay.from_estimator",
            plot_precision_recall_curve="PrecisionRecallDisplay.from_estimator",
        ),
        Renamed("sklearn.inspection", plot_partial_dependence="PartialDependenceDisplay.from_estimator"),
        Renamed("sklearn.externals", joblib="joblib:"),
        Failure(
            r"Invalid parameter 'penalty' for estimator LogisticRegression",
            "`LogisticRegression` has no `penalty` any more: use `l1_ratio`, 0 for 'l2' and 1 for 'l1', or `C=np.inf`.",
        ),
        Failure(
            r"'max_features' parameter .* Got 'auto'",
            "`max_features='auto'` has been removed: use 'sqrt' for a classifier and 1.0 for a regressor.",
        ),
        Failure(
            r"'(loss|criterion)' parameter .* Got '(mse|mae|ls|lad|log|deviance)'",
            r"The \1 '\2' has been renamed: use 'squared_error', 'absolute_error' or 'log_loss'.",
        ),
        Failure(
            r"'liblinear' solver does not support multiclass",
            "The solver 'liblinear' now takes two classes only: wrap the model in `OneVsRestClassifier`.",
        ),
        Failure(r"`load_boston` has been removed", "`load_boston` has been removed: `load_diabetes` needs no network."),
        Failure(
            r"No module named 'sklearn\.(cross_validation|grid_search)'",
            r"`sklearn.\1` has been removed: use `sklearn.model_selection`.",
        ),
        Failure(
            r"'float' object has no attribute '(round|mean|item)'",
            "Metrics are now plain floats: use `round(score, 2)`.",
            lambda raised: re.search(r"(_score|_error|_loss)\(", raised.text),
        ),
        Gone("sklearn.metrics", SCORERS="`get_scorer_names()`"),
        Gone("sklearn.preprocessing", Imputer="`sklearn.impute.SimpleImputer`"),
        Gone(
            "sklearn.linear_model",
            PassiveAggressiveClassifier="`SGDClassifier(loss='hinge', penalty=None, learning_rate='pa1', eta0=1.0)`",
            PassiveAggressiveRegressor="`SGDRegressor(loss='epsilon_insensitive', penalty=None, learning_rate='pa1')`",
        ),
        Refused(r"LogisticRegression\w*", multi_class="`OneVsRestClassifier(LogisticRegression())` for 'ovr'"),
        Refused(r"(Ridge|Lasso|ElasticNet|Lars|Bayesian)\w*", normalize="`make_pipeline(StandardScaler(), model)`"),
        Refused(r"(Lasso|ElasticNet)CV", n_alphas="`alphas=`, which takes a number too"),
        Refused("AdaBoostClassifier", algorithm="the default, which is 'SAMME'"),
        Refused("MDS", dissimilarity="`metric=`"),
        Refused("log_loss", eps="`np.clip` on the probabilities"),
        Refused(r"BayesianRidge|ARDRegression", n_iter="`max_iter=`"),
    ),
)
