"""Every idiom, by library and release. A library's files are read when it is imported, and `python` at an error."""

FILES: dict[str, tuple[str, ...]] = {
    "numpy": ("numpy",),
    "pandas": tuple(
        f"pandas_{part}"
        for part in ("names", "calls", "text", "times", "groups", "aggregates", "results", "errors_2", "errors_3")
    ),
    "matplotlib": ("matplotlib",),
    "seaborn": ("seaborn",),
    "plotly": ("plotly",),
    "sklearn": ("sklearn",),
    "scipy": ("scipy",),
    "statsmodels": ("statsmodels",),
    "networkx": ("networkx",),
    "PIL": ("pillow",),
    "openpyxl": ("openpyxl",),
    "pypdf": ("pypdf",),
    "PyPDF2": ("pypdf",),
    "fpdf": ("fpdf",),
}
