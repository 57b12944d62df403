"""Types for the fields of a search's parameters. They are validated when a user sets them."""

from typing import Annotated

from pydantic import Field

Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Weight = Annotated[float, Field(ge=0, le=1e9, strict=True)]
Positive = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Count = Annotated[int, Field(ge=0, le=10**9, strict=True)]
Size = Annotated[int, Field(ge=1, le=10**9, strict=True)]
