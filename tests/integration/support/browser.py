"""Headless Chromium, and the console in it."""

import contextlib
import os
import shutil

from selenium import webdriver
from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from .waiting import eventually

SHOWN = "[...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility())"


def start_chromium():
    options = webdriver.ChromeOptions()
    for argument in ("--headless=new", "--disable-gpu", "--disable-dev-shm-usage", "--mute-audio",
                     "--window-size=1250,850", "--no-proxy-server",
                     "--force-prefers-reduced-motion",
                     "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
        options.add_argument(argument)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium has none for root
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)


class Console:
    """Elements are named by CSS selectors, and all that looks for one waits until it is there."""

    def __init__(self, driver):
        self.driver = driver

    def open(self, daemon, token=None):
        self.driver.get(f"{daemon.url}/#token={token or daemon.token}")
        self.expect("#link", "Connected")
        return self

    def script(self, source, *arguments):
        return self.driver.execute_script(source, *arguments)

    def texts(self, selector):
        """Of the elements that are shown."""
        return self.script(f"return {SHOWN}.map(e => e.textContent)", selector)

    def expect(self, selector, text):
        def probe():
            assert text in " ".join(self.texts(selector))
            return True

        eventually(probe)

    def expect_all(self, selector, texts):
        def probe():
            assert self.texts(selector) == texts
            return True

        eventually(probe)

    def expect_listed(self, *names):
        self.expect_all("#rows strong", list(names))

    def act(self, selector, action, text=""):
        def probe():
            element = self.script(f"return {SHOWN}.find(e => e.textContent.includes(arguments[1]))",
                                  selector, text)
            with contextlib.suppress(NoSuchElementException, StaleElementReferenceException):
                if element:
                    action(element)
                    return True
            return False

        eventually(probe, what=f"the search for {selector} {text!r}")

    def click(self, selector, text=""):
        self.act(selector, lambda element: element.click(), text)

    def choose(self, selector, text):
        def pick(element):
            element.find_element(By.XPATH, f"option[.='{text}']").click()

        self.act(selector, pick)

    def fill(self, selector, text):
        self.act(selector, lambda element: (element.clear(), element.send_keys(text)))

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def submit(self, button, **answers):
        """Fills in the dialog, presses one of its buttons, and waits until it has closed."""
        for name, text in answers.items():
            self.fill(f"dialog [name={name}]", text)
        self.click("dialog button", button)
        self.expect_all("dialog", [])

    def on_map(self, expression):
        """Evaluates JavaScript with Leaflet's `map`, once the view has been painted."""
        return self.driver.execute_async_script(
            "const frame = () => new Promise(requestAnimationFrame);"
            "import('./console/map.js').then(async ({map}) => {"
            f"await frame(); await frame(); arguments[0]({expression}); }})")

    def look_at(self, lat, lon, zoom=14):
        self.press("m")  # a key also ends the view's following of the first units
        self.on_map(f"void map.setView([{lat}, {lon}], {zoom}, {{animate: false}})")

    def click_map(self, lat, lon):
        x, y = self.on_map(f"Object.values(map.latLngToContainerPoint([{lat}, {lon}])"
                           ".subtract(map.getSize().divideBy(2)))")
        element = self.driver.find_element(By.ID, "map")
        webdriver.ActionChains(self.driver, duration=0) \
            .move_to_element_with_offset(element, x, y).click().perform()

    def paint_at(self, lat, lon, east=0):
        """Red, green, blue and alpha of the units' canvas, some pixels east of a place."""
        return self.on_map("(({x, y}) => [...map.getPane('units').firstChild.getContext('2d')"
                           f".getImageData(x + {east}, y, 1, 1).data])"
                           f"(map.latLngToContainerPoint([{lat}, {lon}]))")

    def errors(self):
        """Exceptions and breaches of the content security policy, since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["source"] != "network"]
