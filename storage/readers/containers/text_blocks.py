"""A long text file as a series of shorter ones, each under the same header."""

from collections.abc import Iterator

from storage.readers.containers.files import Document, OpenFile


def next_block(file: OpenFile, size: int) -> Document:
    """About so many bytes, up to the end of a row. A line end inside quotation marks ends none."""
    pieces = [file.stream.read(size), file.stream.readline()]
    quotes = sum(piece.count(b'"') for piece in pieces)
    while quotes % 2 and (line := file.stream.readline()):
        pieces.append(line)
        quotes += line.count(b'"')
    return Document(file.place, file.name, b"".join(pieces))


def later_blocks(file: OpenFile, first: Document, header_line: int, size: int) -> Iterator[tuple[Document, int]]:
    """Each begins as the first does, down to its header, and comes with the count of the lines left out after that."""
    top = b"".join(line + b"\n" for line in first.content.split(b"\n", header_line)[:header_line])
    skipped = first.content.count(b"\n") - header_line
    while content := next_block(file, size).content:
        yield Document(file.place, file.name, top + content), skipped
        skipped += content.count(b"\n")
