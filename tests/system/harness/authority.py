"""Certificates for one test."""

from .basics import run


class Authority:
    def __init__(self, folder, name):
        self.folder = folder
        self.cert, self.key = self._create(name)

    def _create(self, name, *options):
        cert, key = self.folder / f"{name}.crt", self.folder / f"{name}.key"
        run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
            "-noenc", "-days", "2", "-subj", f"/CN={name}", "-out", cert, "-keyout", key, *options)
        return cert, key

    def issue(self, name, alternative_name):
        """Returns the files of the certificate and of its key."""
        return self._create(name, "-CA", self.cert, "-CAkey", self.key,
                            "-addext", "basicConstraints=CA:FALSE",
                            "-addext", f"subjectAltName={alternative_name}")
