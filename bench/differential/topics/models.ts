import { actions, type Topic } from "./topic.js";

export const MATPLOTLIB: Topic = {
  imports: `import matplotlib.pyplot as plt, numpy as np, pandas as pd, seaborn as sns
plt.rcParams["figure.figsize"] = 3, 2`,
  kinds: { axes: "display($it.figure); print($it.get_xlim())", line: "print($it.get_color(), $it.get_ydata())" },
  actions: actions`
$$axes = plt.subplots()[1]
$$axes = plt.subplots(1, 2, sharey=True, layout="constrained")[1][0]
$$axes = pd.Series([$n, 2, 5], list("abc")).plot.bar(ax=plt.figure().gca())
$$axes = pd.Series([$n, 2, 5], pd.date_range("2024-01-01", periods=3)).plot(ax=plt.figure().gca())
$$axes = sns.histplot(np.random.rand(30), ax=plt.figure().gca())
$$axes = sns.heatmap(np.random.rand(2, 2), annot=True, ax=plt.figure().gca())
$$axes = $axes.twinx()
($$line,) = $axes.plot(np.random.rand(3), label="line $id"); $axes.legend(loc=1)
$line.set_ydata([1, $n, 2]); $line.set_linestyle("--")
$axes.scatter([0, 1], [$n, 1], c=[0, 1])
$axes.set(title="Title $id", ylim=(0, $n + 1))
$axes.annotate("peak", (0.5, 0.5), (0.1, 0.1), arrowprops={})
$axes.yaxis.set_major_formatter(lambda value, place: f"{value:.$nf}%")
plt.figure(); plt.plot([1, $id, 3]); plt.show()
plt.style.use(["ggplot", "bmh", "grayscale", "fast"][$n])
sns.set_theme(style="whitegrid", font_scale=0.5 + $n / 4)
plt.rc("lines", linewidth=$n + 1)`,
  writes: actions`
plt.savefig("last$n.png")
$axes.figure.savefig("figure$n.png", dpi=50)`,
};

export const SCIKIT_LEARN: Topic = {
  imports: `import numpy as np, pandas as pd, sklearn, statsmodels.api as sm, statsmodels.formula.api as smf
from sklearn import cluster, decomposition, ensemble, linear_model, model_selection, pipeline, preprocessing, svm
from sklearn.feature_extraction.text import TfidfVectorizer
X = pd.DataFrame(np.random.rand(30, 3), columns=list("abc")); y = (X.a + X.b > 1).astype(int)`,
  kinds: {
    model: "print($it, $it.predict(X))",
    online: "print($it.coef_, $it.t_)",
    scaler: "print($it.transform(X.head(2)))",
    words: 'print($it.transform(["red tea"]).toarray(), $it.vocabulary_)',
    fit: "print($it.params, $it.bse, $it.predict(X.head(2)))",
    forecast: "print($it.forecast(2))",
  },
  actions: actions`
$$model = linear_model.LogisticRegression(C=$n + 1).fit(X, y)
$$model = ensemble.RandomForestClassifier(3).fit(X, y)
$$model = ensemble.GradientBoostingRegressor(n_estimators=3, subsample=0.5, warm_start=True).fit(X, y)
$$model = ensemble.HistGradientBoostingClassifier(max_iter=3, min_samples_leaf=2).fit(X, y)
$$model = svm.SVC().fit(X, y)
$$model = cluster.KMeans(2, n_init=1).fit(X)
$$model = pipeline.make_pipeline($scaler, linear_model.Ridge()).fit(X, y)
$$model = model_selection.GridSearchCV(linear_model.Ridge(), {"alpha": [1, 2]}, cv=2).fit(X, y)
$$model = sklearn.clone($model).fit(X, y)
$$online = linear_model.SGDRegressor().partial_fit(X, y)
$$scaler = preprocessing.StandardScaler().fit(X)
$$scaler = decomposition.PCA(2).fit(X)
$$scaler = preprocessing.FunctionTransformer(lambda rows: rows * $id).fit(X)
$$words = TfidfVectorizer(stop_words="english").fit(["the red tea", "green tea $id"])
$$fit = smf.ols("c ~ a + np.exp(b)", X).fit()
$$fit = sm.GLM(y, X).fit()
$$forecast = sm.tsa.ARIMA(X.a, order=(1, 0, 0)).fit()
$model.fit(X, y)
$online.partial_fit(X, y)
$scaler.fit(X * $id)
X.iloc[$n, 0] = 0.$id
sklearn.set_config(transform_output=["pandas", "default"][$n % 2], print_changed_only=$n > 0)`,
  writes: [],
};
