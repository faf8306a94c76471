"""What a user gets from `cmake --install` and `cpack`. ctest runs each class, and names the build in CAIRN_BUILD."""

import gzip
import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["CAIRN_BUILD"])
CMAKE = os.environ.get("CMAKE", "cmake")
SAMPLE = SOURCE / "data/run-v1/input"


def run(*command: str | Path, folder: Path | None = None, stdin: str = "") -> str:
    done = subprocess.run(command, cwd=folder, input=stdin, capture_output=True, text=True, timeout=600, check=False)
    if done.returncode != 0:
        raise AssertionError(f"{command} exited {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def files_below(folder: Path) -> set[str]:
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def needs(*programs: str):
    return unittest.skipUnless(all(map(shutil.which, programs)), f"needs {' and '.join(programs)}")


class InScratchFolder(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        cls.scratch = Path(tempfile.mkdtemp(prefix="cairn-test-"))
        cls.addClassCleanup(shutil.rmtree, cls.scratch)


class Installed(InScratchFolder):
    """A copy that was installed and then moved."""

    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        run(CMAKE, "--install", BUILD, "--prefix", "first place", folder=cls.scratch)
        cls.prefix = (cls.scratch / "first place").rename(cls.scratch / "second place")

    def build_project(self, source: Path, *flags: str) -> Path:
        build = self.scratch / f"{source.name}-build"
        run(CMAKE, "-S", source, "-B", build, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={self.prefix}", *flags)
        run(CMAKE, "--build", build)
        return build

    def test_the_demo_runs_from_any_folder(self) -> None:
        output = run(self.prefix / "bin/cairn", "demo", folder=self.scratch)
        self.assertIn("verdict: good", output)
        self.assertIn("THREE", (self.scratch / "cairn-demo/report.html").read_text())

    def test_nothing_refers_to_the_checkout_or_the_first_prefix(self) -> None:
        for name in files_below(self.prefix):
            for folder in (SOURCE / "configs", SOURCE / "pipelines/report", BUILD, self.scratch):
                self.assertFalse(f"{folder}/".encode() in (self.prefix / name).read_bytes(), f"{name} names {folder}")

    def test_it_starts_without_the_video_libraries(self) -> None:
        self.assertNotRegex(run("objdump", "-p", self.prefix / "bin/cairn"), "NEEDED +lib(av|Open3D)")

    def test_a_wrong_instruction_cap_is_named(self) -> None:
        with self.assertRaisesRegex(AssertionError, "exited 2:\nerror: CAIRN_MAX_ISA: is 'sse9'"):
            run("env", "CAIRN_MAX_ISA=sse9", self.prefix / "bin/cairn", "inspect", SAMPLE / "images")

    def test_the_manifest_lists_every_file(self) -> None:
        listed = (BUILD / "install_manifest.txt").read_text().splitlines()
        self.assertEqual({path.split("first place/")[1] for path in listed}, files_below(self.prefix))

    def test_there_is_one_header_and_it_includes_standard_ones_only(self) -> None:
        self.assertEqual(files_below(self.prefix / "include"), {"cairn/cairn.h"})
        for included in re.findall(r"#include (.*)", (self.prefix / "include/cairn/cairn.h").read_text()):
            self.assertRegex(included, r"^<[a-z_]+>$")

    def test_the_library_shows_its_interface_only(self) -> None:
        library = next(self.prefix.rglob("libcairn.so.1"))
        symbols = run("nm", "--dynamic", "--defined-only", "--demangle", "--format=just-symbols", library)
        self.assertRegex(run("objdump", "-p", library), r"SONAME +libcairn\.so\.1\n")
        self.assertIn("cairn::api::run(", symbols)
        foreign = [name for name in symbols.splitlines() if not re.match(r"([a-z ]+ for )?cairn::api::", name)]
        self.assertEqual(foreign[:5], [])

    def test_the_example_builds_and_gives_the_same_results_as_the_program(self) -> None:
        strict = "-DCMAKE_CXX_FLAGS=-std=c++17 -Wall -Wextra -Wpedantic -Werror"
        build = self.build_project(self.prefix / "share/doc/cairn/reconstruct", strict)
        self.assertNotRegex((build / "build.ninja").read_text(), r"\.so\s", "only development packages have NAME.so")

        output = run(build / "reconstruct", SAMPLE / "images", self.scratch / "by-library", SAMPLE / "groundtruth.txt")
        self.assertEqual(output.count(".jpg is at "), 4)
        self.assertLess(float(output.split("ATE: ")[1]), 0.05)
        run(self.prefix / "bin/cairn", "run", SAMPLE / "images", "-o", self.scratch / "by-program")
        for name in ("trajectory.txt", "cameras.json", "points.ply", "summary.json", "metrics.json", "report.html"):
            ours, theirs = ((self.scratch / by / name).read_bytes() for by in ("by-library", "by-program"))
            self.assertTrue(ours == theirs, name)

        with self.assertRaisesRegex(AssertionError, "exited 1:\nerror: .*no-such-input"):
            run(build / "reconstruct", self.scratch / "no-such-input", self.scratch / "nothing")


@needs("dpkg-deb", "dpkg-shlibdeps", "file")
class Package(InScratchFolder):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        run(os.environ.get("CPACK", "cpack"), "--config", BUILD / "CPackConfig.cmake", "-B", cls.scratch)
        (cls.package,) = cls.scratch.glob("cairn_*.deb")
        run("dpkg-deb", "--extract", cls.package, cls.scratch / "root")
        cls.usr = cls.scratch / "root/usr"

    def field(self, name: str) -> str:
        return run("dpkg-deb", "--field", self.package, name).strip()

    def test_it_holds_the_program_with_its_manual_library_and_notices(self) -> None:
        self.assertEqual(run(self.usr / "bin/cairn", "--version").strip(), f"cairn {self.field('Version')}")
        self.assertIn(b".TH CAIRN 1", gzip.decompress((self.usr / "share/man/man1/cairn.1.gz").read_bytes()))
        files = files_below(self.usr)
        for name in (
            "include/cairn/cairn.h",
            "share/bash-completion/completions/cairn",
            "share/zsh/vendor-completions/_cairn",
            "share/fish/vendor_completions.d/cairn.fish",
            "share/doc/cairn/copyright",
            "share/doc/cairn/docs/dependencies.md",
        ):
            self.assertIn(name, files)
        self.assertLessEqual({"libcairn.so.1", "cairnConfig.cmake"}, {Path(name).name for name in files})
        if Path("/usr/share/doc/libeigen3-dev/copyright").exists():
            self.assertIn("MPL", (self.usr / "share/doc/cairn/third-party/libeigen3-dev.txt").read_text())

    def test_it_depends_on_the_package_of_every_library_that_the_program_names(self) -> None:
        depends = set(re.findall(r"(?:^|[,|] )([\w.+-]+)", self.field("Depends")))
        self.assertIn("libopenblas0-serial", depends)
        self.assertEqual([name for name in depends if name.endswith("-dev")], [])
        # Those that it links, and any that it would load by name.
        named = set(re.findall(rb"\0(lib[\w+-]+\.so\.[\d.]+)(?=\0)", (self.usr / "bin/cairn").read_bytes()))
        self.assertIn(b"libc.so.6", named)
        for library in map(bytes.decode, named):
            owners = {line.split(":")[0] for line in run("dpkg-query", "--search", f"*/{library}").splitlines()}
            self.assertTrue(owners & depends, f"{library} is in {owners}")


def declared_flags() -> dict[str, set[str]]:
    """Each command's flags, by its --help."""
    listing = run(BUILD / "cairn", "--help").split("Subcommands:")[1]
    flags = {}
    for command in re.findall(r"^  (\S+)", listing, re.MULTILINE):
        names = re.findall(r"^  (-[\w,-]+)", run(BUILD / "cairn", command, "--help"), re.MULTILINE)
        flags[command] = {name for group in names for name in group.split(",")}
    return flags


# Completion works only in zsh's line editor. This start-up file completes $LINE there, notes the matches, and leaves.
ZSHRC = """
fpath=($PWD $fpath); autoload compinit; compinit -u -D; unsetopt auto_list
compadd() {
  if (( ${@[(I)-[ODA]]} )); then builtin compadd "$@"; return; fi
  local -a found; builtin compadd -O found "$@"; print -rl -- $found >>matches; builtin compadd "$@"
}
zle-line-init() { LBUFFER=$LINE; zle complete-word; kill -KILL $$ }
zle -N zle-line-init
"""
ZSH_DRIVER = """
zmodload zsh/zpty; export ZDOTDIR=$PWD LINE=$1; : >matches
zpty shell zsh --no-globalrcs -i
while zpty -r shell ignored; do :; done
cat matches
"""


class Manual(InScratchFolder):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.flags = declared_flags()
        for kind, name in (("man", "cairn.1"), ("bash", "cairn.bash"), ("zsh", "_cairn"), ("fish", "cairn.fish")):
            (cls.scratch / name).write_text(run(BUILD / "cairn", "--generate", kind))
        (cls.scratch / "photos.txt").touch()

    def by_bash(self, line: str) -> set[str]:
        script = """source cairn.bash; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
            compopt() { compgen -f -- "${COMP_WORDS[-1]}"; }; _cairn; echo "${COMPREPLY[@]}" """
        words = line.replace("=", " = ").split(" ")
        return set(run("bash", "-c", script, "bash", *words, folder=self.scratch).split())

    def by_zsh(self, line: str) -> set[str]:
        (self.scratch / ".zshrc").write_text(ZSHRC)
        return set(run("zsh", "-f", "-c", ZSH_DRIVER, "zsh", line, folder=self.scratch).split())

    def by_fish(self, line: str) -> set[str]:
        script = f"source cairn.fish; complete -C {json.dumps(line)}"
        rows = run("fish", "--no-config", "-c", script, folder=self.scratch).splitlines()
        return {row.split("\t")[0].split("=")[-1] for row in rows}

    def check_completion(self, complete) -> None:
        self.assertEqual(complete("cairn "), set(self.flags))
        for command, flags in self.flags.items():
            self.assertEqual(complete(f"cairn {command} -"), flags, command)
        self.assertEqual(complete("cairn eval a b --align s"), {"se3", "sim3"})
        self.assertEqual(complete("cairn run --sensors=st"), {"stereo", "stereo-imu"})
        self.assertEqual(complete("cairn --generate m"), {"man"})
        for line in ("cairn run pho", "cairn run --dense pho", "cairn run --calib pho", "cairn demo -o pho"):
            self.assertEqual(complete(line), {"photos.txt"}, line)
        self.assertEqual(complete("cairn run --seed pho"), set())

    def test_internal_commands_are_hidden(self) -> None:
        self.assertIn("run", self.flags)
        self.assertFalse({"worker", "shard"} & set(self.flags))

    def test_bash_completes(self) -> None:
        self.check_completion(self.by_bash)

    @needs("zsh")
    def test_zsh_completes(self) -> None:
        self.check_completion(self.by_zsh)

    @needs("fish")
    def test_fish_completes(self) -> None:
        self.check_completion(self.by_fish)

    def test_the_man_page_has_every_command_with_its_flags(self) -> None:
        sections = (self.scratch / "cairn.1").read_text().replace("\\-", "-").split(".SS cairn ")[1:]
        documented = {
            section.split()[0]: set(", ".join(re.findall(r"^\.TP\n\\fB(.*?)\\fR", section, re.MULTILINE)).split(", "))
            for section in sections
        }
        self.assertIn("--dense", documented["run"])
        self.assertEqual(documented, self.flags)

    def test_troubleshooting_quotes_real_messages(self) -> None:
        # The program has long messages in one piece, and the sources those short ones that the compiler takes apart.
        sources = [file for folder in ("src", "eval", "pipelines", "cli") for file in (SOURCE / folder).rglob("*.cpp")]
        literals = [text for file in sources for text in re.findall(rb'"[^"\n]*"', file.read_bytes())]
        messages = b"".join([(BUILD / "cairn").read_bytes(), (SOURCE / "scripts/build").read_bytes(), *literals])
        quotes = re.findall(r'"([^"]+)"', (SOURCE / "docs/troubleshooting.md").read_text())
        self.assertGreater(len(quotes), 20)
        self.assertEqual([quote for quote in quotes if quote.encode() not in messages], [])

    @needs("groff")
    def test_the_man_page_formats_without_warnings(self) -> None:
        self.assertEqual(run("sh", "-c", "groff -man -ww -z cairn.1 2>&1", folder=self.scratch), "")
        page = run("groff", "-man", "-Tascii", "-P-cbou", "cairn.1", folder=self.scratch)
        self.assertIn("cairn run INPUT... -o PATH [FLAGS]", page)


if __name__ == "__main__":
    unittest.main()
