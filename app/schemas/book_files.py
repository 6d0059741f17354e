"""The files of a form that holds a book."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema

from app.schemas.fields import Schema

File = Annotated[bytes, Field(json_schema_extra={"format": "binary"})] | SkipJsonSchema[None]
LEFT_OUT: Any = Field(default_factory=lambda: None)
"""With no null in the OpenAPI document, so that these stay plain files in generated clients."""


class BookFiles(Schema):
    model_config = ConfigDict(strict=False)

    markets: File = LEFT_OUT
    """The quote sheet, as CSV, a workbook or JSON. It may be left out if `trades` holds the markets too."""
    trades: File = LEFT_OUT
    """The trades, a row for each, in the same forms. It may be left out if `markets` holds them too."""
    rates: File = LEFT_OUT
    """A second sheet of market data, with what the quote sheet lacks, such as spots and rates."""
    history: File = LEFT_OUT
    """Past days, as a table of pair, date, high, low and fixing. It may be a workbook's sheet instead."""
