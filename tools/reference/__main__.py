from tools.reference import FOLDER, PAGES, page_text

for name in PAGES:
    (FOLDER / name).write_text(page_text(name), encoding="utf-8")
