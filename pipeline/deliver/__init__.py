"""What goes to the client, and to a notebook: a PDF, an AGS file and matplotlib Figures."""

from pipeline.deliver.ags import write_ags
from pipeline.deliver.pdf import write_pdf

__all__ = ["write_ags", "write_pdf"]
