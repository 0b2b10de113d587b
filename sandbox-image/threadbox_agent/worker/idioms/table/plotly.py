"""Plotly."""

from ..failures import Failure, Gone
from ..releases import Release

RELEASES = (
    Release(
        "6.0",
        "https://github.com/plotly/plotly.py/blob/main/CHANGELOG.md",
        Failure(
            r"Invalid property specified .*: '(title)(font|side|position)'",
            r"Plotly's `\1\2` has been removed: use `\1=dict(text=..., \2=...)`.",
        ),
        Failure(
            r"(no attribute|cannot import name|Invalid property specified .*:) '\w*mapbox\w*'",
            "Mapbox traces have been removed: write `map` for `mapbox`, as in `px.scatter_map` and `map_style`.",
        ),
        Gone("plotly.graph_obj(ect)?s", Heatmapgl="`go.Heatmap`", Pointcloud="`go.Scattergl`"),
        Gone(
            "plotly.figure_factory",
            create_annotated_heatmap="`px.imshow(..., text_auto=True)`",
            create_distplot="`px.histogram(..., marginal='rug')`",
            create_gantt="`px.timeline`",
            create_2d_density="`px.density_contour`",
            create_scatterplotmatrix="`px.scatter_matrix`",
            create_violin="`px.violin`",
            create_facet_grid="`facet_row=` and `facet_col=` in `px`",
            create_choropleth="`px.choropleth`",
            create_candlestick="`go.Candlestick`",
            create_ohlc="`go.Ohlc`",
            create_bullet="`go.Indicator`",
        ),
    ),
)
