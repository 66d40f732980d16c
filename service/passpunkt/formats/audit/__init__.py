"""The checks behind a job's protocol. They see every batch once, and keep a bounded amount of it."""

from passpunkt.formats.audit.audit import Audit

__all__ = ["Audit"]
