"""Bring the README and the vignettes into the site, and set its mathematics without a script."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
_MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
_BLOCK = re.compile(r'<div class="highlight">.*?</div>', re.S)


def on_files(files, config):
    def add(path, place):
        content = path.read_bytes()
        if path.suffix == ".md":
            # In the site, the manual's pages are at the top and not under docs/.
            content = re.sub(rb"\]\((\.\./)?docs/", rb"](\1", content)
        files.append(File.generated(config, place, content=content))

    add(ROOT / "README.md", "index.md")
    for path in [*ROOT.glob("vignettes/*.md"), *ROOT.glob("vignettes/figures/*.png")]:
        add(path, path.relative_to(ROOT).as_posix())
    return files


def on_page_markdown(markdown, **_):
    return markdown.replace("](../vignettes/", "](vignettes/")


def on_page_content(content, **_):
    def as_mathml(found):
        is_block = found[1] == "div"
        mathml = convert(html.unescape(found[2]), display="block" if is_block else "inline")
        return f'<div class="equation">{mathml}</div>' if is_block else mathml

    content = _BLOCK.sub(lambda found: _marked(found[0]), content)
    return _MATH.sub(as_mathml, content)


def _marked(block):
    """A block in which nothing is highlighted is output, not code."""
    is_code = "<span class=" in block
    return block if is_code else block.replace('class="highlight"', 'class="highlight output"', 1)
