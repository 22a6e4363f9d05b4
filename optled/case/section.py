"""What every table of a case file has in common."""

from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class Section(BaseModel):
    """A table of the case file. Unknown keys, NaN and infinity are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _is_no_stray_flag(cls, value: object, info: ValidationInfo) -> object:
        """Pydantic would take true for 1."""
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
            raise ValueError("true or false makes no sense here; give a value")
        return value


class _Names(dict[str, str | tuple[str, ...]]):
    """Sections are compared by their hash."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


ColumnNames = Annotated[dict[str, str | tuple[str, ...]], AfterValidator(_Names)]


def as_list(given: object) -> Any:
    """For a key that takes one number or several."""
    return given if given is None or isinstance(given, list | tuple) else [given]
