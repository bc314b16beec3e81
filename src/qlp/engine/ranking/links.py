"""TEMPORARY: until quantum/ and cli/ import from the new homes."""

from qlp.model.links import LinkList as LinkList
from qlp.report.tables import format_cell as format_cell
