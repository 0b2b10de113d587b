export type Case = [code: string, expected: string];

/** Runs before each case. It filters warnings, as so many cells do. */
export const TABLES = `import io, warnings, numpy as np, pandas as pd
warnings.simplefilter("ignore")
df = pd.DataFrame({"g": ["a", "b", "a"], "x": [1.0, None, 4.0], "n": [1, 2, 3], "d": pd.to_datetime(["2024-01-05", "2024-02-05", "2024-03-05"])})
s = pd.Series([10, 20, 30], index=["p", "q", "r"])
t = pd.Series(["yes", None, "no"])
ts = df.set_index("d").n
X, y = np.array([[0.0, 1], [1, 0], [2, 3], [3, 1], [4, 5], [5, 2]]), np.array([0, 0, 0, 1, 1, 1])`;
