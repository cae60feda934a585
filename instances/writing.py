"""Writes a shop as an instance file or a workbook."""

from pathlib import Path

from agvshop.model.documents import to_json
from agvshop.model.errors import InputError
from agvshop.model.files import PathLike, write_whole
from agvshop.model.shop import Shop
from agvshop.model.shop_document import shop_to_document


def write(shop: Shop, path: PathLike) -> None:
    """Write a shop as .json or .xlsx. `read` gives it back unchanged."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        from agvshop.instances.tables.workbook import shop_workbook

        write_whole(path, shop_workbook(shop))
    elif suffix in (".json", ""):
        write_whole(path, to_json(shop_to_document(shop)))
    else:
        raise InputError(f"{path}: a shop is written as .json or .xlsx")
