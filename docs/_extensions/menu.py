"""Makes the site's menu from the front page: a part for each heading, with the pages under it."""

import re

_LINK_IN_A_TABLE = re.compile(r"^\| \[[^]]+\]\(([^)#]+)\.md\)", re.MULTILINE)


def add_menu(app, name, source):
    if name != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        if pages := _LINK_IN_A_TABLE.findall(section):
            caption = section.partition("\n")[0]
            lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""]
            source[0] += "\n".join(lines)


def setup(app):
    app.connect("source-read", add_menu)
