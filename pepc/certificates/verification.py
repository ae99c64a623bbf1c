"""From a certificate file to the theorem that it proves."""

import os

from pepc.certificates.checker import check
from pepc.certificates.format import loads
from pepc.certificates.theorem import Theorem, theorem_of
from pepc.errors import LimitError, PepcError, Source, VerificationError
from pepc.frontend.decoding import STORED_FILE_FACTOR, decode, read_bytes, spec_source
from pepc.limits import Limits
from pepc.spec import Spec


def verify(path: str | os.PathLike[str], limits: Limits | None = None) -> Theorem:
    """Check a certificate file in exact arithmetic, with no solver. Raises `VerificationError` with the reason."""
    limits, name = limits or Limits(), os.fspath(path)
    data = read_bytes(name, limits, STORED_FILE_FACTOR)
    try:
        text, certain = decode(data, name)
        if not certain:
            raise VerificationError(f"{name} is not UTF-8, so its characters are ambiguous; save it as UTF-8")
        certificate = loads(Source(name, text.removeprefix("\ufeff")), limits)
        source = spec_source(certificate.spec, certificate.name[:200], limits)
        spec = Spec(source, certificate.params, limits, certificate.edition)
    except (LimitError, VerificationError):
        raise
    except PepcError as error:
        raise VerificationError(f"the certificate is damaged: {error.cause}", error.span) from None
    check(certificate, spec)
    return theorem_of(spec, certificate.bound)
