"""The HTML page, as Chromium shows it."""

import base64
import io
import re
import shutil

import numpy as np
import pytest
import tifffile
from PIL import Image
from platforms import native
from scenes import discs, read_table, save
from selenium import webdriver
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

pytestmark = native
MARKUP = "<img src=x onerror=document.title='run'><!--&amp;\"é"


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or pytest.fail("Chromium is missing; run scripts/setup tests")
    flags = ["--headless", "--no-sandbox", "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND"]
    for flag in [*flags, "--window-size=1400,900"]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


class Page:
    def __init__(self, driver):
        self.driver = driver

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def one(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(found => found.textContent)"
        return self.driver.execute_script(script, selector)

    def press(self, key):
        ActionChains(self.driver).send_keys(key).perform()


@pytest.fixture
def show(browser):
    """Opens a page. No error and no request that the page's policy blocks may come of using it."""
    yield lambda path: browser.get(path.as_uri()) or Page(browser)
    assert browser.get_log("browser") == []


@pytest.fixture(scope="module")
def plate(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plate")
    rng = np.random.default_rng(0)
    faint = (discs(4) / 30 + rng.normal(400, 25, (40, 128))).astype("uint16")
    for name, image in {"A01_1": discs(1), "A01_2": discs(2), "B02_1": faint, "C03_1": discs(0)}.items():
        save(folder / "in" / f"{name}.tif", image)
    (folder / "in" / "D04_1.tif").write_text("not an image")
    flags = [
        "--name-pattern",
        "{well}_{site}",
        "--positive",
        "centroid_x>20",
        "--voxel-size",
        "500nm",
        "--diameter",
        16,
    ]
    outputs = ["-o", "out", "--html", "page.html", "--summary", "s.csv", "--table", "t.csv"]
    run("segment", "in", *outputs, *flags, status=1, cwd=folder)
    return folder


def test_the_page_gives_the_figures_the_settings_and_the_method(plate, show):
    page, table = show(plate / "page.html"), read_table(plate / "t.csv", "well")
    assert page.one("h1").text == f"{len(table['label'])} objects in 4 images"
    assert page.texts("#alerts span")[:2] == ["1 image without a result", "1 image without objects"]
    findings = dict(zip(page.texts("#findings dt"), page.texts("#findings dd"), strict=True))
    assert findings["positive"] == f"{100 * table['positive'].mean():.1f}%"
    assert findings["median area"] == f"{np.median(table['area']):.1f} µm²"
    assert page.texts("figcaption")[:3] == ["centroid x", "area (µm²)", "confidence"]
    shares = [float(text.split("%")[0]) for text in page.texts("figure:first-child rect title")]
    assert sum(shares) == pytest.approx(100, abs=0.5)
    assert "except for diameter = 16. Objects were called positive if centroid_x>20." in page.one("#sentences").text
    assert {"{well}_{site}", "centroid_x>20"} < set(page.texts("#settings dd"))
    assert not re.search(r"(src|href)=\"(?!#|data:)|url\(|@import", (plate / "page.html").read_text())


def test_the_most_doubtful_come_first(plate, show):
    page, table = show(plate / "page.html"), read_table(plate / "t.csv", "well")
    summary = read_table(plate / "s.csv", "well")
    ranked = [["A01_1", "A01_2", "B02_1"][at] for at in np.argsort(summary["mean_confidence"][:3])]
    assert page.texts("#cards b") == ["D04_1", "C03_1", *ranked] and ranked[0] == "B02_1"
    confidences = np.sort(table["confidence"][table["touches_border"] == 0])
    assert page.texts("#close-ups [title=Confidence]") == [f"{value:.2f}" for value in confidences]
    Select(page.one("#order")).select_by_visible_text("highest objects")
    assert page.texts("#cards b") == ["B02_1", "A01_2", "A01_1", "C03_1", "D04_1"]


def test_the_plate_map_shows_the_wells_and_leads_to_their_images(plate, show):
    page = show(plate / "page.html")
    assert len(page.all(".well")) == 24
    wells = [well.get_attribute("title") for well in page.all("button.well")]
    assert [wells[0], *wells[2:]] == ["A01: 25", "C03: no value", "D04: no value, 1 without a result"]
    Select(page.one("#measure")).select_by_value("objects")
    assert page.texts("button.well")[::2] == ["1.5", "0"]
    page.one("button.well").click()
    assert sorted(page.texts("#cards b")) == ["A01_1", "A01_2"]
    page.one("#all-wells").click()
    page.one("#search").send_keys("b0")
    assert page.texts("#cards b") == ["B02_1"]


def test_the_viewer_steps_through_pictures_whose_outlines_are_the_labels(plate, show):
    page = show(plate / "page.html")
    Select(page.one("#order")).select_by_value("name")
    page.one("#cards .card").click()
    page.press(Keys.ARROW_RIGHT)
    assert (page.one("#name").text, page.one("#rank").text) == ("A01_2", "2 of 5")
    files = [base64.b64decode(layer.get_attribute("src").split(",")[1]) for layer in page.all("#stage img")]
    image, lines = (np.array(Image.open(io.BytesIO(file)).convert("RGBA")) for file in files)
    labels = tifffile.imread(plate / "out" / "A01_2.tif")
    assert image[labels > 0, 0].mean() > 200 and image[labels == 0, 0].mean() < 30
    for colour, x in [((50, 110, 255, 255), 16), ((230, 40, 40, 255), 48)]:
        on_line = (np.argwhere((lines == colour).all(-1)) + 0.5) * labels.shape[1] / lines.shape[1]
        assert set(labels[*on_line.astype(int).T]) == {labels[20, x]} and np.ptp(on_line, axis=0).min() > 14
    assert all(layer.get_property("naturalWidth") > 0 and layer.is_displayed() for layer in page.all("#stage img"))
    page.press("o")
    assert [layer.is_displayed() for layer in page.all("#stage img")] == [True, False]


def test_names_stay_text(run, show, tmp_path):
    names = [f"{MARKUP}<_A1", "script><b>_A2"]
    for name in names:
        save(tmp_path / "in<" / f"{name}.tif")
    (tmp_path / "in<" / f"{MARKUP}_A3.tif").write_text(MARKUP)
    run("segment", "in<", "-o", "out", "--name-pattern", "{plate}_{well}", "--html", "p.html", status=1, cwd=tmp_path)
    page = show(tmp_path / "p.html")
    assert sorted(page.texts("#cards b")) == sorted([*names, f"{MARKUP}_A3"]) and MARKUP in page.texts("#maps b")
    page.one("#cards .card").click()
    assert MARKUP in page.one("#notes").text and f"in</{MARKUP}_A3.tif" in page.texts("#details dd")
    assert page.driver.title == "6 objects in 2 images" and not page.all("img[src=x]")


def test_a_page_of_2000_images_holds_only_what_is_in_view(run, show, tmp_path):
    labels = np.zeros((8, 64), "uint8")
    labels[2:6, 2:6] = 1
    for number in range(2000):
        save(tmp_path / "in" / f"{number:04}.tif", labels)
    run("measure", "in", "--html", "p.html", cwd=tmp_path)
    page = show(tmp_path / "p.html")
    assert page.one("h1").text == "2,000 objects in 2,000 images" and not page.one("#plate").is_displayed()
    first = len(page.all("#cards .card"))
    assert 0 < first <= 150
    page.driver.execute_script("document.getElementById('cards').scrollTop = 1e9")
    WebDriverWait(page.driver, 30).until(lambda _: len(page.all("#cards .card")) > first)
    page.one("#search").send_keys("1999")
    assert page.texts("#cards b") == ["1999"]
