"""Parquet. Rows are numbered from 1, as it has no lines."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.intake import limits
from pipeline.intake.cells import BLOCK_CELLS, BLOCK_ROWS, Block, Column, Grid, text_of
from pipeline.intake.tables import FileRefused


def parquet_grid(path: Path, place: str, room: limits.Allowance) -> Grid:
    return Grid(place, _blocks(path, room), ("Parquet.",))


def _blocks(path: Path, room: limits.Allowance) -> Iterator[Block]:
    try:
        about = pq.read_metadata(path)
        limits.check_columns(about.num_columns, 1)
        limits.check_rows(about.num_rows)
        room.spend(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
        names = [field.name for field in about.schema.to_arrow_schema() if not pa.types.is_nested(field.type)]
        yield Block.of_rows([0], [names])
        line, rows = 1, min(BLOCK_ROWS, BLOCK_CELLS // max(len(names), 1))
        # Read as dictionaries, a long text that is repeated takes its room once.
        with pq.ParquetFile(path, read_dictionary=names, page_checksum_verification=True) as file:
            for batch in file.iter_batches(rows, columns=names, use_threads=False):
                yield Block(line + np.arange(len(batch)), [_column(cells) for cells in batch.columns])
                line += len(batch)
    except (pa.ArrowException, OSError, OverflowError, ValueError) as error:
        raise FileRefused(f"it is damaged or cut short ({text_of(str(error)).strip()}); send it again") from None


def _column(cells: pa.Array) -> Column:
    if isinstance(cells, pa.ExtensionArray):
        return Column.of_values(cells.to_pylist())
    if pa.types.is_floating(cells.type):
        # By way of text, so that a 32-bit 0.1 stays 0.1. NaN is how data frames store a blank.
        cells = pc.if_else(pc.is_nan(cells), None, cells).cast(pa.string()).cast(pa.float64())
    elif not (pa.types.is_dictionary(cells.type) or pa.types.is_duration(cells.type)):
        return Column.of_texts(cells.cast(pa.string()), typed=True)
    encoded = pc.dictionary_encode(cells)
    distinct = Column.of_values([*encoded.dictionary.to_pylist(), None])
    return distinct.take(encoded.indices.cast(pa.int32()).fill_null(len(encoded.dictionary)).to_numpy())
