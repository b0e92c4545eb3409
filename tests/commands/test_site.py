"""The site, as Chromium shows it."""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import pytest

from stochdom.compendium import execute, folders, pages
from stochdom.compendium.checks import Checks
from stochdom.compendium.notebook import Outputs
from stochdom.compendium.site import build_site

ROOT = Path(__file__).parents[2]

INSPECT = """() => {
    const prose = document.querySelector("main").cloneNode(true);
    prose.querySelectorAll("pre, code").forEach(node => node.remove());
    return {
        prose: prose.textContent,
        links: [...document.links].map(link => link.href),
        ids: [...document.querySelectorAll("[id]")].map(node => node.id),
        width: document.documentElement.scrollWidth,
        title: document.title,
        menu: [...document.querySelectorAll(".side details > ul > li > a")].map(a => a.textContent),
        unloaded: [...document.images].filter(image => !image.naturalWidth).length,
    };
}"""
# Each of these lists what is wrong with a page, by the first words of the element at fault.
ON_A_PHONE = """() => {
    const faults = [], box = node => node.getBoundingClientRect();
    const note = (fault, node) => faults.push(`${fault}: ${node.textContent.trim().slice(0, 30)}`);
    for (const equation of document.querySelectorAll("div.math"))
        if (equation.scrollWidth > equation.clientWidth + 1) note("cuts an equation", equation);
    for (const wide of document.querySelectorAll(".wide")) {
        if (wide.scrollWidth <= wide.clientWidth) continue;
        wide.scrollLeft = wide.scrollWidth;
        const labels = wide.querySelectorAll("tbody th, tbody tr > :first-child");
        if ([...labels].some(label => box(label).left < box(wide).left - 1))
            note("loses its row labels", wide);
        if ([...labels].some(label => box(label).right > box(wide).right - 50))
            note("hides a table behind its row labels", wide);
    }
    return faults;
}"""
ON_PAPER = """() => [...document.querySelectorAll("main :is(pre, table, math)")].flatMap(node => {
    const words = node.textContent.trim().slice(0, 30);
    if (!node.checkVisibility()) return [`leaves a fold shut in print: ${words}`];
    const right = node.getBoundingClientRect().right + node.scrollWidth - node.clientWidth;
    return right > innerWidth + 2 ? [`is cut off in print: ${words}`] : [];
})"""
ON_A_DESK = """() => document.querySelector(".side [aria-current]").getBoundingClientRect().bottom
    > innerHeight ? ["is out of sight in the menu"] : []"""
RAW_TEX = re.compile(r"\\[A-Za-z]{2,}|\$\$|[_^]\{|\$[A-Za-z][^$\s]*\$")
PHONE = {"width": 320, "height": 740}
DESK = {"width": 1280, "height": 800}
A4 = {"width": 718, "height": 1047}  # within margins of 1 cm
VIEWS = [("screen", DESK, ON_A_DESK), ("print", A4, ON_PAPER), ("screen", PHONE, ON_A_PHONE)]


def write_site(root):
    return build_site(root, root / "site")


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not on PATH (on Debian: apt-get install chromium)")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def faults(browser, site):
    """What is wrong with a site with no network: on a desk, on paper and on a phone."""
    page = browser.new_page(viewport=DESK, offline=True)
    wrong, seen = [], {}
    page.on("request", lambda r: r.is_navigation_request() or wrong.append(f"loads {r.url}"))
    page.on("console", lambda message: wrong.append(f"{page.url} logs {message.text}"))
    for file in sorted(site.glob("*.html")):
        page.goto(file.as_uri())
        for media, size, script in VIEWS:
            page.emulate_media(media=media)
            page.set_viewport_size(size)
            if size == PHONE:
                page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
            wrong += [f"{file.name} {fault}" for fault in page.evaluate(script)]
        seen[file] = page.evaluate(INSPECT)
    page.close()
    assert site / "index.html" in seen
    for names in (seen[site / "index.html"]["menu"], [state["title"] for state in seen.values()]):
        wrong += [f"{name} names two pages" for name in set(names) if names.count(name) > 1]
    for file, state in seen.items():
        wrong += [f"{file.name} has raw TeX: {tex}" for tex in RAW_TEX.findall(state["prose"])]
        if state["width"] > PHONE["width"]:
            wrong.append(f"{file.name} is too wide")
        if state["unloaded"]:
            wrong.append(f"{file.name} has a broken image")
        for link in map(urlsplit, state["links"]):
            target = Path(url2pathname(link.path))
            anchors = ["", *seen.get(target, {}).get("ids", [])]
            if link.scheme == "file" and not (
                target.exists() and unquote(link.fragment) in anchors
            ):
                wrong.append(f"{file.name} has a broken link to {target.name}#{link.fragment}")
    return wrong


def test_the_site_of_a_quick_run_reads_well_offline(browser, quick):
    assert faults(browser, quick / "site") == []


def test_the_site_of_the_committed_notebooks_reads_well_offline(browser, tmp_path):
    assert faults(browser, build_site(ROOT, tmp_path).parent) == []


def executed(project, add_notebook, name, text, *cells, folder=""):
    (project / folders.EXECUTED / folder).mkdir(parents=True, exist_ok=True)
    shutil.move(add_notebook(name, *cells, text=text), project / folders.EXECUTED / folder)


def main_links(page):
    return re.findall(r'<a (?:rel="\w+" )?href="([^"]*)"', page.read_text().partition("<main>")[2])


def test_the_site_leads_with_the_introduction_and_follows_links(browser, project, add_notebook):
    (project / "docs").mkdir()
    (project / "docs/errata.md").write_text("# Errata\n## A slip\n[p](../notebooks/paper.ipynb)")
    (project / "table.csv").write_text("a")
    long = " + ".join(rf"\frac{{x_{n}}}{{\alpha}}" for n in range(30))
    inline = long[:400].rpartition(" + ")[0]
    wide = f"${inline}$\n\n$$\n{long}\n$$\n\n{'| column ' * 12}|\n{'| - ' * 12}|"
    links = "[a](../../docs/errata.md#a-slip) [b](../../table.csv) [not run](other.ipynb)"
    executed(project, add_notebook, "paper", f"{links}\n\n{wide}")
    executed(project, add_notebook, "introduction", "")
    index = write_site(project)
    assert faults(browser, index.parent) == []
    assert re.search("<h1[^>]*>About introduction", index.read_text())
    assert main_links(index) == ["paper.html"]
    page = (index.parent / "paper.html").read_text()
    assert '"docs-errata.html#a-slip">a</a> <a href="files/table.csv">b</a> not run' in page


def test_a_run_on_true_data_and_its_audit_link_to_each_other(project, add_notebook):
    true, stand_in = "bennett_2007_eight_indices", "bennett_2007_indices"
    for name in (stand_in, true):
        executed(project, add_notebook, name, f"[a](audits/{stand_in}.ipynb)")
        executed(project, add_notebook, name, f"[b](../{stand_in}.ipynb)", folder="audits")
    index = build_site(project, project / "elsewhere")
    assert not (project / "site").exists()
    order = [f"{kind}{name}.html" for kind in ("", "audits-") for name in (stand_in, true)]
    assert sorted(main_links(index)[:-1]) == sorted([*order, "reference.html"])
    for name in (stand_in, true):
        assert main_links(index.with_name(f"{name}.html"))[0] == f"audits-{name}.html"
        assert main_links(index.with_name(f"audits-{name}.html"))[0] == f"{name}.html"


@pytest.mark.parametrize("width", [360, 1400])
def test_a_reader_opens_folds_and_finds_the_way(browser, project, add_notebook, width):
    exercise = "## Try it\n<details><summary>Answer</summary>\n\nIt is **four**.\n\n</details>"
    executed(project, add_notebook, "introduction", exercise, "lesson = 1")
    executed(project, add_notebook, "paper", "")
    page = browser.new_page(viewport={"width": width, "height": 740})
    page.goto(write_site(project).as_uri())
    text = page.inner_text("main")
    assert [word in text for word in ("lesson", "trials", "four")] == [True, False, False]
    page.get_by_text("Answer").click()
    page.get_by_text("The parameters").click()
    assert page.inner_text("main strong") == "four"
    assert "trials = 100" in page.inner_text("main")
    for fold, link, address in [
        ("On this page", "Try it", "index.html#try-it"),
        ("All pages", "About paper", "paper.html"),
    ]:
        if width == 360:
            page.get_by_text(fold).click()
        page.get_by_role("link", name=link, exact=True).click()
        assert page.url.endswith(address)
    page.get_by_role("link", name="Previous").click()
    assert page.url.endswith("index.html")
    page.close()


def test_the_check_of_a_site_notices_faults(browser, project, add_notebook):
    text = r'$\nosuchmacro$ [gone](#gone) <span style="display: block; width: 900px">x</span>'
    text += f"\n\n$$\n({'x + ' * 60}y)\n$$"
    executed(project, add_notebook, "paper", text)
    assert faults(browser, write_site(project).parent) == [
        f"paper.html is cut off in print: ({'x+' * 14}x",
        f"paper.html cuts an equation: ({'x+' * 14}x",
        r"paper.html has raw TeX: \nosuchmacro",
        "paper.html is too wide",
        "paper.html has a broken link to paper.html#gone",
    ]


def run_into(project, name):
    (project / folders.EXECUTED).mkdir(exist_ok=True)
    notebook = execute.execute([execute.read(name)], name, {}, project)[0]
    nbformat.write(notebook, project / folders.EXECUTED / f"{name}.ipynb")


@pytest.mark.kernel
def test_a_finding_leads_to_its_audit_and_its_erratum_and_back(browser, project, add_notebook):
    shutil.copytree(ROOT / folders.PUBLISHED, project / folders.PUBLISHED)
    shutil.copy(ROOT / "notebooks/scoreboard.ipynb", project / "notebooks")
    (project / "docs").mkdir()
    (project / "docs/errata.md").write_text("# Errata\n### Footnote 5: a slip\nWords.")
    executed(project, add_notebook, "zhang_2015", "## Is it 5%? (Table 1)", folder="audits")
    checks, statement = Checks("zhang_2015"), "The test rejects about 5% (Table 1)."
    checks.about("size", "The size is right", 0.059, 0.001, claimed=0.05)
    checks.under_another_reading("size")
    checks.finding(statement, "size", section="Is it 5%? (Table 1)", erratum="Footnote 5: a slip")
    Outputs("zhang_2015", project, project).save(checks.table(), "checks")
    run_into(project, "scoreboard")
    page = browser.new_page()
    page.goto(write_site(project).with_name("scoreboard.html").as_uri())
    for link, heading in [("Its audit", "Is it 5%? (Table 1)"), ("Erratum", "Footnote 5: a slip")]:
        page.get_by_role("link", name=link).click()
        assert page.inner_text(":target") == heading
        page.get_by_role("link", name=statement).click()
        assert "Reproduced under another reading" in page.inner_text("p:has(:target)")
    page.get_by_text("The checks (agrees: 1)").click()
    assert "claimed 5%\t5.9%" in page.inner_text("#zhang_2015-size")
    page.close()


@pytest.mark.kernel
def test_figures_and_tables_link_to_their_files(browser, project, add_notebook):
    table = 'out.table(pd.DataFrame(1, range(2), range(30)), "a table", "Ones")'
    add_notebook("paper", 'out.figure(plt.figure(), "f", "Nothing")', table)
    run_into(project, "paper")
    page = browser.new_page(viewport=PHONE, color_scheme="dark")
    page.goto(write_site(project).with_name("paper.html").as_uri())
    for kind, start in [("PNG", b"\x89PNG"), ("PDF", b"%PDF"), ("CSV", b"0,1"), ("LaTeX", b"\\b")]:
        address = page.get_by_role("link", name=kind).get_attribute("href")
        assert (project / "site" / unquote(address)).read_bytes().startswith(start)
    page.wait_for_function(
        "() => getComputedStyle(document.querySelector('.wide'), '::before').height != '0px'"
    )
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(21, 24, 27)"
    page.keyboard.press("Tab")
    assert page.inner_text(":focus") == "Skip to the text"
    page.get_by_alt_text("Nothing").click()
    assert page.url.endswith("files/figures/paper/f.png")
    page.close()


def test_a_link_to_a_papers_formulas_opens_them_as_a_page(project, add_notebook):
    shutil.copytree(ROOT / folders.PUBLISHED, project / folders.PUBLISHED)
    link = "[code](../../lib/stochdom/methods/bennett_2007/formulas.py) `ks_test(x, y)`"
    executed(project, add_notebook, "paper", link)
    site = write_site(project).parent
    code, entry = main_links(site / "paper.html")[:2]
    assert "Bennett (2007) in NumPy</h1>" in (site / code).read_text()
    assert entry == "reference.html#ks_test"


@pytest.mark.parametrize(
    ("tex", "terms"),
    [
        (r"a = \frac{b + c}{d} - e_{i-1}", ["a ", r"= \frac{b + c}{d} ", "- e_{i-1}"]),
        (r"x_\text{a} \text{ if } y", [r"x_\text{a} ", r"\text{ if } y"]),
        (r"D^+ = -(a - b], \quad -c", ["D^+ ", r"= -(a - b], \quad", " -c"]),
        (r"\left[ a + b \right. \le c", [r"\left[ a + b \right. ", r"\le c"]),
    ],
)
def test_an_equation_breaks_only_between_whole_terms(tex, terms):
    assert pages._terms(tex) == terms


def test_a_logarithm_stands_apart_from_its_neighbours():
    assert pages.markdown_html(r"$n \log t$ and $\log(t)$").count("<mspace") == 2


@pytest.mark.parametrize("content", ["", "{}", "[1]", "<<<<<<< HEAD"])
def test_an_untitled_notebook_is_passed_by_and_a_damaged_one_is_named(project, content):
    (project / folders.EXECUTED).mkdir()
    nbformat.write(nbformat.v4.new_notebook(), project / folders.EXECUTED / "Untitled.ipynb")
    assert not write_site(project).with_name("Untitled.html").exists()
    (project / folders.EXECUTED / "paper.ipynb").write_text(content)
    with pytest.raises(ValueError, match=r"paper\.ipynb is damaged"):
        write_site(project)
