"""Type aliases shared across the package, and the setting types that parts use."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

Array: TypeAlias = NDArray[np.float64]
Index: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Epsilon: TypeAlias = float | Array

EPS = float(np.finfo(np.float64).eps)


def exact_number(value: Any) -> Any:
    """Stop pydantic from reading True as 1, or a large numpy integer through a float."""
    if isinstance(value, bool | np.bool_):
        raise ValueError("a number is needed here, not True or False")
    return int(value) if isinstance(value, np.integer) else value


Integer = Annotated[int, BeforeValidator(exact_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(exact_number)]
Seed = Annotated[int, Field(ge=0), BeforeValidator(exact_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(exact_number)]
Fraction = Annotated[float, Field(ge=0, lt=1), BeforeValidator(exact_number)]
