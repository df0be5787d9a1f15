"""Headless Chromium, with the status page in it."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

DESKTOP = (1366, 768)
PHONE = (360, 740)

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update",
         "--disable-dev-shm-usage", "--no-proxy-server"]

TEXTS = """
return Array.from(document.querySelectorAll(arguments[0]))
    .filter((found) => found.offsetParent !== null).map((found) => found.textContent);
"""
ROW = """
return Array.from(document.querySelectorAll("a.valve"))
    .find((row) => row.querySelector("b").textContent === arguments[0]);
"""


def on_path(name):
    path = shutil.which(name)
    assert path, f"{name} is not on the PATH; scripts/test page installs it"
    return path


class Browser:
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = on_path("chromium")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        # Chromium does not start as root with its sandbox.
        for flag in FLAGS + (["--no-sandbox"] if os.geteuid() == 0 else []):
            options.add_argument(flag)
        self.driver = webdriver.Chrome(service=Service(on_path("chromedriver")), options=options)

    def close(self):
        self.driver.quit()

    def resize(self, size):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False})

    def open(self, address, size=DESKTOP):
        self.resize(size)
        self.driver.get(address)

    def script(self, source, *arguments):
        return self.driver.execute_script(source, *arguments)

    def texts(self, selector):
        """Of the elements that are shown."""
        return self.script(TEXTS, selector)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def row(self, name):
        return self.script(ROW, name)

    def in_row(self, name, selector):
        """The text of a part of a valve's row, or None while there is no such row."""
        row = self.row(name)
        return row and row.find_element(By.CSS_SELECTOR, selector).get_property("textContent")

    def overflows(self):
        return self.script("const page = document.documentElement;"
                           "return page.scrollWidth > page.clientWidth;")

    def complaints(self):
        """What the console has had since the last call, but for requests that failed."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["source"] != "network"]
