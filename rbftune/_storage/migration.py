"""Files of earlier formats, in the form of the current one."""

from typing import Any

from rbftune._storage.container import Arrays


def migrated(header: dict[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    """Versions 1 and 2 held one fit, at the top of the header, and had only warnings."""
    if "parts" in header:
        return header, arrays
    places = list(range(arrays["values"].shape[1]))
    findings = [{"text": text, "warns": True} for text in header["warnings"]]
    needs = [need for need in header.get("needs", ()) if need != "sum"]
    part = header | {"places": places, "findings": findings, "needs": needs}
    if not part.get("rows"):  # the first release kept only the distinct rows, and no tuner
        part["rows"] = {"count": len(arrays["points"])}
    arrays = {name: array for name, array in arrays.items() if name != "sum_weights"}
    if header["coordinates"] == "lonlat" and arrays["epsilon"].ndim:  # it had one for x, y and z
        arrays["epsilon"] = arrays["epsilon"][1:]
    return {"parts": [part]}, {f"0/{name}": array for name, array in arrays.items()}
