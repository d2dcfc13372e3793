"""What every section of `crr.toml` has in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A setting is declared once, with its default and a docstring; the template and the manual follow."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
