"""The record of verdicts: `figures/claims.json`, and the pages generated from it."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

FILE = Path("figures/claims.json")
PAGE = Path("docs/claims.md")
KEY = "zoomlib_claim"
FIELDS = ("id", "claim", "verdict", "evidence", "notebook")
MARKS = {"reproduced": "✓", "partly": "◐", "not reproduced": "✗"}
README_BLOCK = re.compile(
    r"(<!-- claims: generated -->\r?\n).*?(<!-- end of claims -->)", re.DOTALL
)
INTRODUCTION = """\
# Verdicts on the paper's claims

<!-- Written by `zoomlib figures` from figures/claims.json. Edit the notebooks instead. -->

{headline}

A claim is *reproduced* if all its tests pass, *partly* if some do, and *not reproduced* if none
does. Each notebook states its tests. The paper's own l0, seeds and images are not available, so a
verdict holds under the printed equations and [our choices](numerics.md#our-choices).

Steps are counted until the error is 1e-10 of its first value. A count of starts comes with the
exact 95% interval for its share; any other pair in brackets is the 5th and 95th percentile around
a median. "Converges" means from 95% of the starts, "about the same" within 20%, and "faster" by at
least 1%.
"""

Claim = dict[str, str]


def load(path: Path) -> list[Claim]:
    if not path.exists():
        return []
    try:
        claims = [
            {field: claim[field] for field in FIELDS} for claim in json.loads(path.read_bytes())
        ]
        if all(claim["verdict"] in MARKS for claim in claims):
            return claims
    except (ValueError, TypeError, KeyError):
        pass
    raise ValueError(f"{path} is not a list of claims. Run all the notebooks to write it anew.")


def dump(claims: Sequence[Claim]) -> bytes:
    return (json.dumps(claims, indent=1, ensure_ascii=False) + "\n").encode()


def merge(
    old: Sequence[Claim], fresh: Mapping[str, Sequence[Claim]], order: Sequence[str]
) -> list[Claim]:
    """Replace the claims of the notebooks in `fresh`. A copy of a notebook takes none of them."""
    owners = {claim["id"]: claim["notebook"] for claim in old if claim["notebook"] in order}
    return [
        claim
        for name in order
        for claim in fresh.get(name, [claim for claim in old if claim["notebook"] == name])
        if owners.setdefault(claim["id"], name) == name
    ]


def headline(claims: Sequence[Claim]) -> str:
    count = Counter(claim["verdict"] for claim in claims)
    return f"Of {len(claims)} claims: " + ", ".join(f"**{count[v]} {v}**" for v in MARKS) + "."


def as_table(claims: Sequence[Claim], paths: Mapping[str, Path], evidence: bool = False) -> str:
    rows = [["Verdict", "The paper's claim", *["Evidence"] * evidence], [":--"] * (2 + evidence)]
    for claim in claims:
        link = f"[{claim['claim']}]({paths.get(claim['notebook'], Path()).as_posix()})"
        detail = [f"{link} `{claim['id']}`", claim["evidence"]] if evidence else [link]
        rows.append([f"{MARKS[claim['verdict']]} {claim['verdict']}".replace(" ", "\xa0"), *detail])
    return "\n".join("| " + " | ".join(c.replace("|", "\\|") for c in row) + " |" for row in rows)


def pages(root: Path, claims: Sequence[Claim], paths: Mapping[str, Path]) -> dict[Path, bytes]:
    """Return the claims page, and the README with its block renewed."""
    above = {name: ".." / path for name, path in paths.items()}
    page = f"{INTRODUCTION.format(headline=headline(claims))}\n{as_table(claims, above, True)}\n"
    files = {PAGE: page.encode()}
    if (readme := root / "README.md").exists():
        failing = [claim for claim in claims if claim["verdict"] == "not reproduced"]
        failing += [claim for claim in claims if claim["verdict"] == "partly"]
        block = f"{headline(claims)}\n\n{as_table(failing, paths)}\n\n"
        text = README_BLOCK.sub(lambda m: m[1] + block + m[2], readme.read_bytes().decode())
        files[Path("README.md")] = text.encode()
    return files
