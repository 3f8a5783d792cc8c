"""Runs and items as an answer. Each stored piece passes through a helper, when the reader is ready for its rows."""

from dataclasses import dataclass
from functools import partial

from fastapi import Request

from gsoccp_api import runs_csv
from gsoccp_api.helpers.messages import RowFormat
from gsoccp_api.routes.conventions import helpers, service, transfer
from gsoccp_api.streaming import gathered
from gsoccp_worker.reader import Rows
from gsoccp_worker.spool import Spool
from gsoccp_worker.streams import Stream


async def page(request: Request, rows: Rows, layout: RowFormat, offset: int = 0, limit: int | None = None) -> Stream:
    """`offset` counts the units that were run: a job cut short may have gaps."""
    total, wanted = sum(map(len, rows.units)), []
    limit = total if limit is None else limit
    for stretch in rows.units:
        wanted.append(stretch[offset : offset + limit])
        offset, limit = max(offset - len(stretch), 0), limit - len(wanted[-1])
    is_json = layout in ("runs", "items")
    opening, closing = (b'{"total":%d,"%b":[' % (total, layout.encode()), b"]}") if is_json else (b"", b"")
    if not any(wanted):
        return Stream(Spool(runs_csv.header(None).encode() if layout == "csv" else opening + closing))
    return await _Page(request, rows, layout, closing).step(list(filter(None, wanted)), opening)


@dataclass(frozen=True)
class _Page:
    request: Request
    rows: Rows
    layout: RowFormat
    closing: bytes

    async def step(self, units: list[range], opening: bytes | None = None) -> Stream:
        """Only the first step has an `opening`, and only that one can still be refused."""
        job, first = self.rows.job, units[0].start
        with transfer(self.request) as incoming, transfer(self.request) as outgoing:
            span, stored = await service(self.request).piece(job, first)
            piece = await gathered(stored, incoming.hold if opening is None else incoming.ask)
            now = units[0][: span.stop - first]
            arguments = now, self.layout, opening, self.rows.formulation_of(first)
            _, text = await helpers(self.request).run(
                job.owner, outgoing.hold, "write_rows", piece, *arguments, may_refuse=opening is not None
            )
        assert text is not None
        if later := list(filter(None, [units[0][len(now) :], *units[1:]])):
            return Stream(text, partial(self.step, later))
        text.write(self.closing)
        return Stream(text)
