"""The kernel's zm_result as a NumPy record, so that one result and a million are read the same way."""

from typing import Any

import numpy as np

from zmeter.fit._kernel import ffi

_SCALARS = {
    "zm_complex": "c16",
    "zm_covariance": "3f8",
    "double": "f8",
    "int": "i4",
    "unsigned int": "u4",
    "_Bool": "?",
}


def _dtype(ctype: Any) -> np.dtype[Any]:
    if ctype.cname in _SCALARS:
        return np.dtype(_SCALARS[ctype.cname])
    if ctype.kind == "array":
        return np.dtype((_dtype(ctype.item), (ctype.length,)))
    return np.dtype(
        {
            "names": [name for name, _ in ctype.fields],
            "formats": [_dtype(field.type) for _, field in ctype.fields],
            "offsets": [field.offset for _, field in ctype.fields],
            "itemsize": ffi.sizeof(ctype),
        }
    )


RESULT = _dtype(ffi.typeof("zm_result"))
RESULT_BYTES = RESULT.itemsize
