"""From a certificate file to the theorem that it proves.

The checkers of general, witness and chain certificates are imported only for their own kind, so that a finite bound
rests on as little code as it can.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from pepc.checker.certificate_file import (
    CHAIN,
    GENERAL,
    WITNESS,
    edition_of,
    stored_data,
)
from pepc.checker.finite_check import check
from pepc.checker.finite_format import from_data
from pepc.checker.finite_theorem import Theorem, theorem_of
from pepc.errors import LimitError, PepcError, Source, VerificationError
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.spec.decoding import STORED_FILE_FACTOR, decode, read_bytes, spec_source
from pepc.spec.parser import parse_program

if TYPE_CHECKING:
    from pepc.checker.general.general_theorem import GeneralTheorem
    from pepc.checker.witness.witness_theorem import Attainment


def verify(path: str | os.PathLike[str], limits: Limits | None = None) -> Any:
    """Check a certificate file in exact arithmetic, with no solver. Raises `VerificationError` with the reason."""
    limits, name = limits or Limits(), os.fspath(path)
    content = read_bytes(name, limits, STORED_FILE_FACTOR)
    with _reading():
        text, certain = decode(content, name)
        if not certain:
            raise VerificationError(f"{name} is not UTF-8, so its characters are ambiguous; save it as UTF-8")
        data = stored_data(Source(name, text.removeprefix("\ufeff")))
    if data.get("kind") == GENERAL:
        return _general(data, limits)
    if data.get("kind") == WITNESS:
        return _witness(data, limits)
    if data.get("kind") == CHAIN:
        return _chain(data, limits)
    if "kind" in data:
        raise VerificationError(f'the "kind" of a certificate must be "{GENERAL}", "{WITNESS}" or "{CHAIN}", or absent')
    return _finite(data, limits)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (LimitError, VerificationError):
        raise
    except PepcError as error:
        raise VerificationError(f"the certificate is damaged: {error.cause}", error.span) from None


def _finite(data: dict[str, Any], limits: Limits) -> Theorem:
    with _reading():
        certificate = from_data(data, limits)
        source = spec_source(certificate.spec, certificate.name[:200], limits)
        spec = Spec(source, certificate.params, limits, certificate.edition, certificate.means)
    check(certificate, spec)
    return theorem_of(spec, certificate.bound)


def _chain(data: dict[str, Any], limits: Limits) -> Theorem:
    from pepc.checker.chain import chain_check, chain_format, chain_theorem
    from pepc.lowering.chain.chain_spec import ChainSpec

    with _reading():
        certificate = chain_format.from_data(data, limits)
        spec = ChainSpec(spec_source(certificate.spec, certificate.name[:200], limits), certificate.params, limits)
    chain_check.check(certificate, spec)
    return chain_theorem.chain_theorem(spec, certificate.bound)


def _witness(data: dict[str, Any], limits: Limits) -> "Attainment":
    from pepc.checker.witness import witness_check, witness_format, witness_theorem

    with _reading():
        certificate = witness_format.from_data(data, limits)
        source = spec_source(certificate.spec, certificate.name[:200], limits)
        spec = Spec(source, certificate.params, limits, edition_of(certificate.version), moments=None)
    return witness_theorem.attainment_of(spec, witness_check.check(certificate, spec), certificate.bound)


def _general(data: dict[str, Any], limits: Limits) -> "GeneralTheorem":
    from pepc.checker.general import general_check, general_format, general_theorem

    with _reading():
        certificate = general_format.from_data(data, limits)
        program = parse_program(spec_source(certificate.spec, certificate.name[:200], limits), limits)
    return general_theorem.theorem_of(certificate, program, general_check.check(certificate, program, limits))
