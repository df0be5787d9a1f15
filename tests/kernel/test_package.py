"""What build-package has left, checked on the host."""

import os
import pathlib
import re
import subprocess

from harness.basics import run

FOLDER = pathlib.Path(os.environ["VALVEGATE_PACKAGE"])
PREFIX = FOLDER / "prefix"
[DEB] = FOLDER.glob("valvegate_*.deb")


def test_lintian_finds_no_error():
    [changes] = FOLDER.glob("*.changes")
    # Not through run(): on a busy machine lintian takes longer than its timeout.
    subprocess.run(["lintian", "--fail-on", "error", changes], check=True)


def test_the_package_has_its_files(tmp_path):
    run("dpkg-deb", "--raw-extract", DEB, tmp_path)
    for name in ("bin/valvegated", "bin/valvectl", "bin/valvesim",
                 "share/man/man8/valvegated.8.gz", "share/man/man1/valvectl.1.gz",
                 "share/man/man1/valvesim.1.gz", "share/man/man5/valvegate.yaml.5.gz",
                 "share/bash-completion/completions/valvectl",
                 "share/doc/valvegate/docs/install.md"):
        assert (tmp_path / "usr" / name).is_file()
    assert "/etc/valvegate/valvegate.yaml" in (tmp_path / "DEBIAN/conffiles").read_text().split()


def test_the_sandbox_is_rated_2_5_or_better(tmp_path):
    run("dpkg-deb", "--extract", DEB, tmp_path)
    [unit] = tmp_path.glob("**/valvegate.service")
    report = run("systemd-analyze", "security", "--offline=yes", unit)
    assert float(re.search(r"Overall exposure level.*: ([\d.]+)", report)[1]) <= 2.5, report


def test_the_prefix_needs_nothing_from_the_clone():
    assert not (FOLDER / "clone").exists()
    unit = PREFIX / "lib/systemd/system/valvegate.service"
    command = re.search(r"^ExecStart=(.*)", unit.read_text(), re.MULTILINE)[1].split()
    assert command == [f"{PREFIX}/bin/valvegated", "-c", f"{PREFIX}/etc/valvegate/valvegate.yaml"]
    run(*command, "--check")
