"""An MkDocs hook that lays the site out like the repository, so that one link works in both."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parents[1]
# What pages may link to outside docs/. Markdown is rendered, and the rest is shown as code.
LINKABLE = (
    "*.md",
    "LICENSE",
    "CITATION.cff",
    "constraints.txt",
    "examples/*.py",
    "examples/*.ipynb",
)


class Listing(File):
    """A page under the name of a file or folder that is not Markdown."""

    def is_documentation_page(self) -> bool:
        return True


def on_files(files: Files, config: MkDocsConfig) -> Files:
    def in_place(path: str) -> File:
        return File(path, str(ROOT), config.site_dir, config.use_directory_urls)

    def listing(path: str, text: str) -> File:
        content = f"# {path}\n\n{text}"
        return Listing.generated(config, path, content=content, inclusion=InclusionLevel.NOT_IN_NAV)

    laid_out = [
        in_place(f"docs/{file.src_uri}") if file.src_dir == config.docs_dir else file
        for file in files
        if not file.inclusion.is_excluded()
    ]
    for path in (path for pattern in LINKABLE for path in sorted(ROOT.glob(pattern))):
        name = path.relative_to(ROOT).as_posix()
        if path.suffix == ".md":
            laid_out.append(in_place(name))
        else:
            language = "python" if path.suffix == ".py" else "text"
            laid_out.append(listing(name, f"```{language}\n{path.read_text('utf-8')}```\n"))
    examples = [f"- [{p.name}](examples/{p.name})\n" for p in sorted(ROOT.glob("examples/*.py"))]
    return Files([*laid_out, listing("examples", "".join(examples))])
