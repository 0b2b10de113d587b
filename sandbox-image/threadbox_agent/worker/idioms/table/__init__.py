"""Every idiom, by library and release. A library's files are read when it is imported, and `python` at an error."""

FILES: dict[str, tuple[str, ...]] = {
    "numpy": ("numpy",),
    "pandas": (
        *("pandas_names", "pandas_calls", "pandas_text", "pandas_times", "pandas_groups", "pandas_aggregates"),
        *("pandas_copies", "pandas_dummies", "pandas_results", "pandas_errors_2", "pandas_errors_3"),
    ),
    "matplotlib": ("matplotlib",),
    "seaborn": ("seaborn",),
    "plotly": ("plotly",),
    "sklearn": ("sklearn",),
    "xgboost": ("xgboost",),
    "scipy": ("scipy",),
    "statsmodels": ("statsmodels",),
    "networkx": ("networkx",),
    "PIL": ("pillow",),
    "openpyxl": ("openpyxl",),
    "pypdf": ("pypdf",),
    "PyPDF2": ("pypdf",),
    "fpdf": ("fpdf",),
}
