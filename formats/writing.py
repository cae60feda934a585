"""Writes a shop as an instance file or a workbook."""

from pathlib import Path

from agvshop.domain.errors import InputError
from agvshop.domain.shop import Shop
from agvshop.domain.storage.documents import to_json
from agvshop.domain.storage.files import PathLike, write_whole
from agvshop.domain.storage.shop_document import shop_to_document


def write(shop: Shop, path: PathLike) -> None:
    """Write a shop as .json or .xlsx. `read` gives it back unchanged."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        from agvshop.formats.workbook import shop_workbook

        write_whole(path, shop_workbook(shop))
    elif suffix in (".json", ""):
        write_whole(path, to_json(shop_to_document(shop)))
    else:
        raise InputError(f"{path}: a shop is written as .json or .xlsx")
