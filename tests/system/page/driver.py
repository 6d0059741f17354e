"""The pricing page in a headless browser, used as a trader would use it."""

import json
import os
import re
import time
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.system.tools import tool

PATIENCE = 1000 * int(os.environ.get("PAGE_TEST_SECONDS", "90"))
"""Milliseconds to wait for a state. It is long, since only a failing test waits it out."""
expect.set_options(timeout=PATIENCE)

IS_FIREFOX = os.environ.get("PAGE_TEST_BROWSER") == "firefox"
DESKTOP, PHONE = {"width": 1440, "height": 900}, {"width": 390, "height": 780}
TODAY, TOMORROW = "2026-11-16", "2026-11-17"
"""The page's clock stands still on a Monday, so that no test depends on the day that it is run."""
VENDOR_GRID = (
    "Tenor\tATM Bid\tATM Ask\t25D RR Bid\t25D RR Ask\t25D BF Bid\t25D BF Ask\n"
    "3M\t7.60\t7.90\t-0.70\t-0.50\t0.15\t0.29\n"
    "4M\t7.70\t8.00\t-0.75\t-0.55\t0.16\t0.30\n"
    "6M\t7.80\t8.10\t-0.80\t-0.60\t0.18\t0.32\n"
)

# Playwright's own waiting backs off to a second between looks. This wakes on each change to the page.
_UNTIL_SETTLED = """([selector, patience]) => new Promise((done) => {
    const look = () => {
        const answer = document.querySelector(selector);
        if (answer && answer.dataset.state !== "pending" && !answer.firstChild.textContent) finish();
    };
    const finish = () => (observer.disconnect(), done());
    const observer = new MutationObserver(look);
    observer.observe(document, { subtree: true, childList: true, attributes: true, characterData: true });
    setTimeout(finish, patience);
    look();
})"""
# A reply that is already on its way cannot be aborted, so this holds the next one back inside the page.
_HOLD_THE_NEXT_REPLY = """() => {
    const real = window.fetch;
    window.release = null;
    window.fetch = async (path, options) => {
        window.fetch = real;
        const response = await real(path, { ...options, signal: null }), text = await response.text();
        await new Promise((release) => (window.release = release));
        return Object.assign(response, { text: async () => text });
    };
}"""
_LOSE_THE_NEXT_WRITES_REPLY = """() => {
    const real = window.fetch;
    window.fetch = async (path, options) => {
        if (!options.headers["Idempotency-Key"]) return real(path, options);
        window.fetch = real;
        await real(path, options);
        throw new TypeError("The connection was lost.");
    };
}"""
_SET_THE_CLOCK = """{
    window.RealDate ??= Date;
    Date = class extends RealDate { constructor(at = "%s") { super(at); } };
}"""
# Firefox does not show its driver the body of a request, so the page's calls are noted inside it.
_NOTE_THE_CALLS = """{
    const real = window.fetch;
    window.calls = [];
    window.fetch = (path, options) => {
        calls.push([path, typeof options?.body === "string" ? options.body : "null"]);
        return real(path, options);
    };
}"""
_SEED = """if (location.protocol === "http:" && !localStorage.length)
    for (const [name, value] of Object.entries(%s)) localStorage.setItem(name, JSON.stringify(value));"""
_SAMPLE_LEG = {
    "type": "knock_out",
    "strike": "1.0900",
    "upper_barrier": "1.1800",
    "expiry": "6M",
    "notional": "10m",
}


@contextmanager
def headless_browser(downloads=None):
    program = tool("firefox-esr" if IS_FIREFOX else "chromium-headless-shell")
    with sync_playwright() as playwright:
        if IS_FIREFOX:
            # This channel drives a stock Firefox, by WebDriver BiDi.
            clipboard = {"dom.events.testing.asyncClipboard": True}
            browser = playwright.firefox.launch(
                channel="moz-firefox",
                executable_path=program,
                firefox_user_prefs=clipboard,
                downloads_path=downloads,
            )
        else:
            browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        yield browser
        browser.close()


def answer(server, request, **more):
    """The API's own price for a request that the page sent."""
    response = server.post("/v1/structure", json=request | more)
    assert response.status_code == 200, response.text
    return response.json()


def quotes_of(request):
    return {quote["expiry_tenor"]: quote for quote in request["market"]["quotes"]}


def number_in(text):
    return float(re.search(r"[-+]?\d[\d.]*", text.replace("−", "-").replace(",", ""))[0])


class Desk:
    """One tab. All the tabs of a user report their faults to one list."""

    def __init__(self, context, url, faults):
        self.context, self.page, self.url = context, context.new_page(), url
        self.faults = faults
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", self._note)
        self.premium, self.news = self.page.locator("#premium"), self.page.locator("#news")

    @classmethod
    @contextmanager
    def of_new_user(cls, browser, url, **options):
        """Checks at the end that no script failed, and that nothing broke the security policy."""
        options = {"viewport": DESKTOP, "timezone_id": "Europe/London", **options}
        if not IS_FIREFOX:
            options["permissions"] = ["clipboard-read", "clipboard-write"]
        with browser.new_context(**options) as context:
            context.set_default_timeout(PATIENCE)
            context.add_init_script(_SET_THE_CLOCK % f"{TODAY}T09:00Z")
            context.add_init_script(_NOTE_THE_CALLS)
            desk = cls(context, url, [])
            yield desk
        assert not desk.faults, desk.faults

    def _note(self, message):
        # The browser logs every refusal by the service.
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def open(self, address=None):
        self.page.goto(address or self.url)
        return self

    def open_sample(self, **leg):
        """Opens the sample. The pictures and a book's risk are folded away, to save their requests."""
        state = {"pair": "EURUSD", "tickets": {"EURUSD": {"legs": [_SAMPLE_LEG | leg]}}}
        self.page.add_init_script(
            _SEED
            % json.dumps(
                {"vv-pricer/state": state, "vv-pricer/fold/pictures": False, "vv-pricer/fold/risk": False}
            )
        )
        return self.open()

    def new_tab(self, address=None):
        return Desk(self.context, self.url, self.faults).open(address)

    def set_clock(self, moment):
        """Moves this tab's clock, and that of every page that the user opens later."""
        self.context.add_init_script(_SET_THE_CLOCK % moment)
        self.page.evaluate(f"() => {_SET_THE_CLOCK % moment}")

    def load_sample(self, name):
        if not self.page.locator("#samples[open]").count():
            self.unfold("samples")
        self.press(name)

    def field(self, label):
        return self.page.locator(f'[aria-label="{label}"]' if label != "Pair" else "#pair")

    def enter(self, values):
        for label, value in values.items():
            control = self.field(label)
            if control.evaluate("control => control.tagName") == "SELECT":
                control.select_option(label=value)
            else:
                control.fill(value)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def go_to(self, view):
        self.page.get_by_role("link", name=view, exact=True).click()

    def unfold(self, fold):
        """By keyboard, as a click may miss while answers come in and move the page."""
        self.page.locator(f"#{fold}:not([open]) > summary").press("Enter")

    def tab_to(self, name, backwards=False):
        """Presses Tab until the control of that name has the focus."""
        focused = "document.activeElement.ariaLabel ?? document.activeElement.textContent"
        for _ in range(90):
            self.page.keyboard.press("Shift+Tab" if backwards else "Tab")
            if self.page.evaluate(focused) == name:
                return
        raise AssertionError(f"Tab does not reach {name}")

    def paste(self, text, cell=None):
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        (cell or self.page.keyboard).press("ControlOrMeta+v")

    def quote(self, label):
        return self.page.locator(f'#quote-sheet [aria-label="{label}"]')

    def settles(self, card="result", state="current"):
        self.page.evaluate(_UNTIL_SETTLED, [f"#{card} .answer", PATIENCE])
        answer = self.page.locator(f"#{card} .answer").first
        expect(answer, answer.text_content()[:500]).to_have_attribute("data-state", state)
        return self.page.locator(f"#{card}")

    @contextmanager
    def holding_the_reply(self):
        """The first reply to what the block does is kept from the page, until `release_the_reply`."""
        self.page.evaluate(_HOLD_THE_NEXT_REPLY)
        yield
        self.page.wait_for_function("() => window.release !== null")

    def release_the_reply(self):
        """Returns once the page has had its turn to act on the reply."""
        self.page.evaluate("() => { release(); return new Promise((done) => setTimeout(done)); }")

    def lose_the_next_writes_reply(self):
        self.page.evaluate(_LOSE_THE_NEXT_WRITES_REPLY)

    def sent(self, path):
        """The JSON bodies that have gone to this route since the page was loaded. A form's is None."""
        bodies = self.page.evaluate("path => calls.filter(([each]) => `/${each}` === path)", path)
        return [json.loads(body) for _, body in bodies]

    def priced(self):
        """The request behind the price that is shown: the last that left the Greeks on."""
        self.settles()
        return [request for request in self.sent("/v1/structure") if "with_greeks" not in request][-1]

    def figure(self, name):
        return number_in(self.page.locator(f"#{name}").inner_text())

    def row(self, heading, card="main"):
        named = self.page.get_by_role("rowheader", name=heading, exact=True)
        return self.page.locator(f"{card} tr", has=named).first.locator("td")

    def error_at(self, control):
        self.settles(state="failed")
        expect(control).to_have_attribute("aria-invalid", "true")
        expect(self.premium).to_have_count(0)
        return self.page.locator(f"#{control.get_attribute('aria-describedby')}")

    def copied(self, button):
        self.press(button)
        expect(self.page.locator("#news")).to_contain_text("Copied.")
        return self.page.evaluate("navigator.clipboard.readText()")

    def download(self, button, folder):
        """Presses Enter on the button, and gives the file's name and bytes. `folder` is the browser's own."""
        control = self.page.get_by_role("button", name=button, exact=True)
        if not IS_FIREFOX:
            with self.page.expect_download() as download:
                control.press("Enter")
            return download.value.suggested_filename, download.value.path().read_bytes()
        # Firefox saves the file, but does not tell its driver.
        earlier, deadline = set(folder.iterdir()), time.monotonic() + PATIENCE / 1000
        control.press("Enter")
        while time.monotonic() < deadline:
            for file in set(folder.iterdir()) - earlier:
                if file.suffix != ".part" and (content := file.read_bytes()):
                    return file.name, content
            self.page.wait_for_timeout(100)
        raise AssertionError(f"{button} saved no file")

    def cut_off(self, selector):
        """The text of those of these parts that do not show all that they hold."""
        too_wide = "all => all.filter((each) => each.scrollWidth > each.clientWidth)"
        return self.page.locator(selector).evaluate_all(
            f"{too_wide}.map((each) => each.value ?? each.innerText)"
        )

    def fits_its_width(self):
        return self.page.locator("html").evaluate("page => page.scrollWidth === page.clientWidth")
