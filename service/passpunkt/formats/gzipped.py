"""Any format, packed by gzip. It comes back packed, unless the result's name says otherwise."""

import gzip
from dataclasses import replace

from passpunkt.core.files import BLOCK, Sink, Source
from passpunkt.formats.archives import allowance, too_large, unpacking
from passpunkt.formats.detection import rewrite_archive_member
from passpunkt.formats.format import Format
from passpunkt.job import Job

_UNPACKED_NAMES = (".xml", ".gml", ".geojson", ".json", ".csv", ".txt", ".dxf", ".gpkg", ".gsi")


def _rewrite(job: Job) -> None:
    allowed, content = allowance(job), job.folder() / "content"
    with unpacking(), gzip.GzipFile(fileobj=job.source.file(), mode="rb") as packed, content.open("wb") as copy:
        while block := packed.read(BLOCK):
            if copy.tell() + len(block) > allowed:
                raise too_large(allowed)
            copy.write(block)
    source = Source.at(content, job.source.held, (job.source.name or "content").removesuffix(".gz"))
    if job.sink.name.lower().endswith(_UNPACKED_NAMES):
        return rewrite_archive_member(replace(job, source=source))
    result = job.temporary()
    rewrite_archive_member(replace(job, source=source, sink=Sink(result)))
    result.seek(0)
    with gzip.GzipFile("", "wb", 3, job.sink.file, mtime=0) as packed:
        packed.writelines(iter(lambda: result.read(BLOCK), b""))
    job.outcome.suffix += FORMAT.suffix
    job.outcome.media_type = FORMAT.media_type
    return None


class GzipFormat(Format):
    """One file of any format, packed by gzip."""

    name = "a gzipped file"
    suffix = ".gz"
    media_type = "application/gzip"
    is_archive = True
    may_change_suffix = True

    def rewrite(self, job: Job) -> None:
        _rewrite(job)

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        return name.lower().endswith((".gz", ".tgz"))


FORMAT = GzipFormat()
