"""
Runs while the full image is built: takes nltk's usual data from conda-forge's package of it. That holds the
tokenizer and the tagger as pickles, which nltk no longer reads, so they are written out in today's formats.
"""

import bz2
import hashlib
import io
import json
import os
import pickle
import shutil
import subprocess
import sys
import tarfile
import tempfile
import urllib.request
from pathlib import Path
from typing import Any

from rattler import Channel, ChannelConfig  # type: ignore[import-not-found]

PACKAGE = "linux-64/nltk_data-2022.05.27-ha770c72_0.tar.bz2"
SHA256 = "d29646b53ef23631c7ce77058ef4523531b31b307e960c5225a4af2c0690ef3e"
AS_THEY_ARE = ("corpora/stopwords", "corpora/wordnet", "corpora/words", "taggers/universal_tagset")
PUNKT, TAGGER, VADER = "tokenizers/punkt", "taggers/averaged_perceptron_tagger", "sentiment/vader_lexicon"
STRETCHES = (
    (22427100, 128313, 590445),
    (916011828, 202529, 46060),
    (1254947199, 6990982, 460383),
    (1383475373, 1809701, 361458),
    (1520058195, 194381, 316309),
    (1539691758, 5068195, 759206),
    (1629506123, 79243, 447461),
    (1660349267, 1293723, 177250),
    (1769728608, 363139, 807153),
    (2014323989, 224248, 299559),
    (2576052581, 1206822, 1404815),
    (3368992916, 143714, 566209),
    (3556825050, 9534286, 135993),
    (3714242748, 2593056, 183970),
    (3955347813, 195821, 685843),
)
"""
Where those lie in this file, which takes minutes to unpack whole: the first bit of a bzip2 block, the length of the
run of blocks in bytes, and how much of their content precedes the first member that is wanted.
"""


class _Attributes:
    """Stands for each of nltk's classes, of which only the data is wanted."""

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state if isinstance(state, dict) else {})


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return _Attributes if module.startswith("nltk.") else super().find_class(module, name)


def _load(path: Path) -> Any:
    with path.open("rb") as file:
        return _Unpickler(file).load()


def _write_tokenizer(source: Path, folder: Path) -> None:
    learnt = _load(source)._params
    files = {
        "abbrev_types.txt": learnt.abbrev_types,
        "sent_starters.txt": learnt.sent_starters,
        "collocations.tab": map("\t".join, learnt.collocations),
        "ortho_context.tab": (f"{word}\t{flags}" for word, flags in learnt.ortho_context.items()),
    }
    folder.mkdir(parents=True)
    for name, lines in files.items():
        (folder / name).write_text("\n".join(sorted(lines)), encoding="utf-8")


def _write_tagger(source: Path, folder: Path) -> None:
    weights, tags, classes = _load(source)
    folder.mkdir(parents=True)
    for name, value in {"weights": weights, "tagdict": tags, "classes": sorted(classes)}.items():
        (folder / f"{folder.name}.{name}.json").write_text(json.dumps(value))


def _extract(archive: Path, first_bit: int, length: int, skipped: int) -> None:
    """bzip2's blocks stand alone, but need not begin at a byte's edge."""
    with archive.open("rb") as file:
        file.seek(first_bit // 8)
        blocks = (int.from_bytes(file.read(length)) << first_bit % 8).to_bytes(length + 1)[1:]
    decompressor = bz2.BZ2Decompressor()
    tar = decompressor.decompress(b"BZh9" + blocks)
    while rest := decompressor.decompress(b""):
        tar += rest
    wanted = tuple(f"lib/nltk_data/{name}/" for name in (*AS_THEY_ARE, f"{PUNKT}/PY3", TAGGER, VADER))
    with tarfile.open(fileobj=io.BytesIO(tar[skipped:]), mode="r:") as members:
        for member in members:
            if member.name.startswith(wanted):
                members.extract(member, archive.parent, filter="data")
            if skipped + member.offset_data + member.size + 2 * tarfile.BLOCKSIZE > len(tar):
                break


def _unpack(archive: Path, target: Path) -> None:
    with archive.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != SHA256:
            sys.exit(f"ERROR: conda-forge's {PACKAGE} is not the file that was expected. Try the build again.")
    for stretch in STRETCHES:
        _extract(archive, *stretch)
    source = archive.parent / "lib/nltk_data"
    for name in AS_THEY_ARE:
        shutil.copytree(source / name, target / name)
    for language in (source / PUNKT / "PY3").glob("*.pickle"):
        _write_tokenizer(language, target / f"{PUNKT}_tab" / language.stem)
    _write_tagger(source / TAGGER / "averaged_perceptron_tagger.pickle", target / f"{TAGGER}_eng")
    shutil.make_archive(str(target / VADER), "zip", source / "sentiment", "vader_lexicon")
    subprocess.run(["chmod", "-R", "u=rwX,go=rX", target], check=True)


def main(target: Path) -> None:
    target.mkdir()
    mirror = os.environ.get("CONDA_CHANNEL_ALIAS")
    channel = Channel("conda-forge", ChannelConfig(mirror.rstrip("/") + "/") if mirror else None)
    with tempfile.TemporaryDirectory() as scratch:
        archive = Path(scratch, "data.tar.bz2")
        try:
            with (
                urllib.request.urlopen(channel.base_url + PACKAGE, timeout=180) as response,
                archive.open("wb") as file,
            ):
                shutil.copyfileobj(response, file)
        except OSError as error:
            # A network that mirrors only Debian and PyPI still gets the rest of the image.
            print(f"WARNING: nltk will have no data, because conda-forge cannot be reached: {error}")
            return
        _unpack(archive, target)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
