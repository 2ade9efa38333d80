"""PETSc's binary files. On reading, the content tells whether indices have 64 bits and scalars are complex."""

from pathlib import Path
from typing import Any

import numpy
from scipy.sparse import csr_matrix

MAT_FILE_CLASSID, VEC_FILE_CLASSID = 1211216, 1211214


def _split(path: Path) -> tuple[bytes, Any]:
    data = path.read_bytes()
    return data, numpy.dtype(">i8" if data[:4] == bytes(4) else ">i4")


def _scalars(data: bytes, offset: int, count: int) -> Any:
    is_complex = len(data) - offset == 16 * count
    stored = numpy.frombuffer(data, ">c16" if is_complex else ">f8", count, offset)
    return stored.astype(complex if is_complex else float)


def read_vector(path: Path) -> Any:
    data, index = _split(path)
    return _scalars(data, 2 * index.itemsize, int(numpy.frombuffer(data, index, 2)[1]))


def read_matrix(path: Path) -> Any:
    data, index = _split(path)
    _, rows, columns, entries = (int(word) for word in numpy.frombuffer(data, index, 4))
    integers = numpy.frombuffer(data, index, 4 + rows + entries).astype(int)
    starts = numpy.concatenate([[0], numpy.cumsum(integers[4:4 + rows])])
    values = _scalars(data, len(integers) * index.itemsize, entries)
    return csr_matrix((values, integers[4 + rows:], starts), shape=(rows, columns))


def _write(path: Path, integers: Any, scalars: Any) -> None:
    scalar_type = ">c16" if numpy.iscomplexobj(scalars) else ">f8"
    path.write_bytes(numpy.asarray(integers, ">i4").tobytes() + scalars.astype(scalar_type).tobytes())


def write_vector(path: Path, vector: Any) -> None:
    _write(path, [VEC_FILE_CLASSID, len(vector)], vector)


def write_matrix(path: Path, matrix: Any) -> None:
    rows = csr_matrix(matrix)
    rows.eliminate_zeros()
    rows.sort_indices()
    header = [MAT_FILE_CLASSID, *rows.shape, rows.nnz]
    _write(path, numpy.concatenate([header, numpy.diff(rows.indptr), rows.indices]), rows.data)
