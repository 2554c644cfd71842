"""Where the first release kept `Report`. A report that was pickled then looks for it here."""

from ._report import Report as Report
