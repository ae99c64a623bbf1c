"""Advice for errors. The hints guess at what a text meant, so they are loaded only after it has been refused."""

from collections.abc import Collection

from pepc.errors import PepcError, Span


def syntax_error(span: Span, kind: str) -> PepcError:
    from pepc.spec import hints

    return hints.syntax_error(span, kind)


def name_advice(span: Span, name: str, known: Collection[str]) -> str:
    from pepc.spec import hints

    return hints.name_advice(span, name, known)


def comma_advice(span: Span) -> str:
    from pepc.spec import hints

    return hints.comma_advice(span)
