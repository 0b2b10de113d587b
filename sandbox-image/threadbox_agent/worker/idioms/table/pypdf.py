"""pypdf, and PyPDF2 3, which it grew from."""

from ..failures import Failure, Gone
from ..releases import Release

CLASSES = (
    "The classes are now `PdfReader` and `PdfWriter`, with `len(reader.pages)`, `reader.pages[i].extract_text()` and "
    "`writer.add_page(page)`."
)

RELEASES = (
    Release(
        "3.0",
        "https://pypdf.readthedocs.io/en/stable/user/migration-1-to-2.html",
        Failure(r"PdfFile(Reader|Writer)(' from| is deprecated|'$|'\.)", CLASSES),
        Failure(
            r"(?s)^DeprecationError: (\S+) is deprecated.* Use (.+?) instead",
            r"`\1` has been removed: use `\2`.",
        ),
        Gone("pypdf", PdfMerger="`PdfWriter`, which has `append`", PdfFileMerger="`PdfWriter`, which has `append`"),
        Gone(
            "Pdf(Reader|Writer)",
            numPages="`len(reader.pages)`",
            getNumPages="`len(reader.pages)`",
            getPage="`reader.pages[i]`",
            getDocumentInfo="`reader.metadata`",
            documentInfo="`reader.metadata`",
            isEncrypted="`is_encrypted`",
            addPage="`add_page`",
            addBlankPage="`add_blank_page`",
            addMetadata="`add_metadata`",
            addBookmark="`add_outline_item`",
        ),
        Gone("PageObject", extractText="`extract_text`", mergePage="`merge_page`", mediaBox="`mediabox`"),
        Gone("PageObject", rotateClockwise="`rotate`", rotate_clockwise="`rotate`"),
    ),
)
