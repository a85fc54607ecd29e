import os
import socket
import subprocess
import sys
from importlib import metadata

import pytest
from playwright.sync_api import expect

import cosim
from tests.samples import wait_until

pytestmark = [pytest.mark.newest, pytest.mark.slow, pytest.mark.xdist_group("browser")]


@pytest.fixture
def dashboard(cli, tmp_path):
    if not any(metadata.distributions(name="solara-assets")):
        pytest.skip("make test-newest installs Solara")
    cli("new study")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    # `solara run` would first ask the network for a newer version.
    flags = f"-m uvicorn solara.server.starlette:app --host 127.0.0.1 --port {address[1]} --log-level warning".split()
    quiet = {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False", "SOLARA_ASSETS_CDN": f"http://127.0.0.1:{address[1]}/none/"}
    own = {"SOLARA_APP": "study/app.py", "HOME": str(tmp_path)}
    server = subprocess.Popen([sys.executable, *flags], env=os.environ | quiet | own)

    def listens():
        assert server.poll() is None
        with socket.socket() as client:
            return client.connect_ex(address) == 0

    try:
        wait_until(listens)
        yield f"http://127.0.0.1:{address[1]}"
    finally:
        server.kill()
        server.wait()


def test_the_dashboard_steps_and_resets_with_the_sliders_value(browser, dashboard):
    page = browser.new_page(viewport={"width": 1300, "height": 950})
    page.route(lambda url: not url.startswith(dashboard), lambda route: route.abort())
    page.goto(dashboard)

    def shows(text):
        expect(page.get_by_text(text)).to_be_visible(timeout=90_000)

    shows("200 EVs, peak 0.0 kW")
    for size in 200, 250:
        page.get_by_role("button", name="Step").click()
        peak_kw = cosim.run("study", strategies="reference", days=1, settings={"fleet.size": size}).daily.peak_kw[0]
        shows(f"{size} EVs, peak {peak_kw:.1f} kW")
        expect(page.locator("img.widget-image")).to_be_visible()
        if size == 200:
            page.get_by_role("slider").last.press("ArrowRight")
            page.wait_for_timeout(1000)
            page.get_by_role("button", name="Reset").click()
            shows("250 EVs, peak 0.0 kW")
    page.close()
