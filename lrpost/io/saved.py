"""Read the JSON files that lrpost saves."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

from lrpost._types import Json
from lrpost.errors import LrpostError
from lrpost.io import provenance
from lrpost.io.source import Source


@contextmanager
def saved_file(path: str, kind: str, newest: int, made_by: str) -> Iterator[Json]:
    """The file's content. Whatever the block finds missing or ill-typed in it is bad input."""
    try:
        content = json.loads(Source(path).read())
    except json.JSONDecodeError as error:
        raise LrpostError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    except UnicodeError:
        raise LrpostError("the text is not UTF-8; save the file as UTF-8", path) from None
    except RecursionError:
        raise LrpostError("not valid JSON: it is nested too deeply", path) from None
    if not isinstance(content, dict) or content.get("format") != kind:
        raise LrpostError(f"this is not a file that `{made_by}` wrote", path)
    try:
        yield provenance.checked(content, path, newest)
    except LrpostError as error:
        raise LrpostError(error.cause, path) from None
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise LrpostError(f"the file is damaged ({type(error).__name__}: {error})", path) from None
