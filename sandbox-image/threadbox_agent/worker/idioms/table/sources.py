"""Lists of changes that several files of the table draw on."""

PANDAS_2 = "https://pandas.pydata.org/docs/whatsnew/v2.0.0.html"
PANDAS_3 = "https://pandas.pydata.org/docs/whatsnew/v3.0.0.html"
