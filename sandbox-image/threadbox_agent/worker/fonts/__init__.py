"""Gives every label its glyphs, whichever font a style or a cell picks."""

from ..imports import Adjustment
from . import charts, clouds, formulas, single

ADJUSTMENTS: dict[str, Adjustment] = {
    "matplotlib.font_manager": charts.adjust_manager,
    "matplotlib.text": charts.adjust_text,
    "matplotlib._text_helpers": charts.adjust_warning,
    "matplotlib.backends.backend_agg": charts.adjust_canvas,
    "matplotlib._mathtext": formulas.adjust,
    "PIL.ImageFont": single.adjust_pillow,
    "reportlab.pdfgen.textobject": single.adjust_reportlab,
    "wordcloud.wordcloud": clouds.adjust,
}
